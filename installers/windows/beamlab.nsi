; Installs for the current user, so it needs no administrator. build.py defines VERSION, BUNDLE, ICON and OUTPUT.
Unicode true
ManifestDPIAware true
RequestExecutionLevel user
SetCompressor lzma

Name "beamlab ${VERSION}"
OutFile "${OUTPUT}"
InstallDir "$LOCALAPPDATA\Programs\beamlab"

!define REGISTRY "Software\Microsoft\Windows\CurrentVersion\Uninstall\beamlab"
!define WINDOW "$INSTDIR\beamlab-window.exe"
!define MUI_ICON "${ICON}"
!define MUI_UNICON "${ICON}"
!define MUI_FINISHPAGE_RUN "${WINDOW}"

!include MUI2.nsh
!insertmacro MUI_PAGE_WELCOME
!insertmacro MUI_PAGE_INSTFILES
!insertmacro MUI_PAGE_FINISH
!insertmacro MUI_UNPAGE_CONFIRM
!insertmacro MUI_UNPAGE_INSTFILES
!insertmacro MUI_LANGUAGE English

; Only what the installer put there: a user may keep measurements in the same folder.
!macro RemoveProgram
  ClearErrors
  Delete "${WINDOW}"
  Delete "$INSTDIR\beamlab.exe"
  IfErrors 0 +2
    Abort "beamlab is running. Close it, then try again."
  RMDir /r "$INSTDIR\_internal"
!macroend

Section
  !insertmacro RemoveProgram
  SetOutPath "$INSTDIR"
  File /r "${BUNDLE}\*"
  WriteUninstaller "$INSTDIR\uninstall.exe"
  CreateShortcut "$SMPROGRAMS\beamlab.lnk" "${WINDOW}"
  WriteRegStr HKCU "${REGISTRY}" DisplayName "beamlab"
  WriteRegStr HKCU "${REGISTRY}" DisplayVersion "${VERSION}"
  WriteRegStr HKCU "${REGISTRY}" DisplayIcon "${WINDOW}"
  WriteRegStr HKCU "${REGISTRY}" UninstallString '"$INSTDIR\uninstall.exe"'
SectionEnd

Section Uninstall
  !insertmacro RemoveProgram
  Delete "$INSTDIR\uninstall.exe"
  RMDir "$INSTDIR"
  Delete "$SMPROGRAMS\beamlab.lnk"
  DeleteRegKey HKCU "${REGISTRY}"
SectionEnd
