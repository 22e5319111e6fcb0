Option Explicit

' A control's tag is its button's name, what it asks for, and its choice in a menu.

Private selectText As String

Public Sub XlvaSelect(ByVal control As Object, ByVal typed As String)
    selectText = typed
End Sub

Public Sub XlvaPress(ByVal control As Object)
    Dim parts() As String, answer As Variant

    On Error GoTo failed
    parts = Split(control.Tag, "|")
    If ActiveWorkbook Is Nothing Then Workbooks.Add
    Select Case parts(1)
    Case "open_file"
        answer = Application.GetOpenFilename()
    Case "save_file"
#If Mac Then
        answer = Application.GetSaveAsFilename(parts(2))
#Else
        answer = Application.GetSaveAsFilename(parts(2), "Excel workbook (*.xlsx), *.xlsx")
#End If
    Case "cell"
        answer = XlvaExplain(ActiveCell)
    Case Else
        answer = ""
    End Select
    If VarType(answer) = vbBoolean Then Exit Sub ' the dialog was cancelled
    XlvaPython().Press ActiveWorkbook, parts(0), parts(2), CStr(answer), selectText
    Exit Sub
failed:
    MsgBox Err.Description, vbExclamation, "xlvapricing"
    Application.StatusBar = False
End Sub
