@echo off
rem Installs xlvapricing for this user. Double-click it, or: install.cmd [FOLDER]
rem No path is expanded inside brackets, where a ")" in its name would end the block.
setlocal
set "RESULT=1"
if not exist "%~dp0..\pyproject.toml" goto not_unpacked
call :find_python
if defined PYTHON goto install

echo Python 3.11 or later, 64-bit, was not found. Installing Python 3.12 for this user.
winget install --exact --id Python.Python.3.12 --scope user --source winget
call :find_python
if defined PYTHON goto install
echo Install Python from python.org, for this user only, and run this again.
goto finish

:not_unpacked
echo Unpack the whole archive first, and run this from the unpacked folder.
goto finish

:install
%PYTHON% -I "%~dp0bootstrap.py" %*
set "RESULT=%ERRORLEVEL%"

:finish
pause
exit /b %RESULT%

:find_python
rem The Microsoft Store's Python will not do: Windows hides what it writes under AppData from Excel.
set "PYTHON="
set "CHECK=import sys; sys.exit(sys.version_info < (3, 11) or sys.maxsize < 2**32 or 'WindowsApps' in sys.base_prefix)"
"%LOCALAPPDATA%\Programs\Python\Python312\python.exe" -c "%CHECK%" >nul 2>&1
if "%ERRORLEVEL%"=="0" set PYTHON="%LOCALAPPDATA%\Programs\Python\Python312\python.exe"
if defined PYTHON exit /b
for %%P in ("py -3.13" "py -3.12" "py -3.11" "py -3" "python") do if not defined PYTHON call :try %%~P
exit /b

:try
%* -c "%CHECK%" >nul 2>&1
if "%ERRORLEVEL%"=="0" set "PYTHON=%*"
exit /b
