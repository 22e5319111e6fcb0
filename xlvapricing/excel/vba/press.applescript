-- Excel for Mac is sandboxed, and starts a program only through a script in this folder.
on press(fields)
	set shellCommand to quoted form of "${python}" & " ${arguments} press"
	set AppleScript's text item delimiters to linefeed
	repeat with eachField in text items of fields
		set shellCommand to shellCommand & " " & quoted form of (eachField as text)
	end repeat
	do shell script shellCommand & " > /dev/null 2> " & quoted form of "${log}" & " &"
	return ""
end press
