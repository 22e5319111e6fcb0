Option Explicit

' On a Mac no formula can be calculated, so cached values are left alone.
#If Not Mac Then
Private WithEvents host As Application

Private Sub Workbook_Open()
    Set host = Application
    On Error Resume Next ' Protected View can refuse; the first formula then starts Python
    Application.OnTime Now, "'" & ThisWorkbook.Name & "'!ThisWorkbook.Start"
End Sub

Public Sub Start()
    Dim book As Object

    On Error Resume Next ' a formula or a button will report the cause
    XlvaPython().Ask "start", Array(True)
    For Each book In Application.Workbooks
        XlvaMend book
    Next book
End Sub

Private Sub host_WorkbookOpen(ByVal Wb As Workbook)
    On Error Resume Next ' never stand in the way of opening a workbook
    XlvaMend Wb
End Sub
#End If
