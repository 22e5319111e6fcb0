Option Explicit
Option Private Module

' Every worksheet function comes through XlvaCall. This is Excel's; Calc has one of its own.

Private Const LONGEST_EVALUATED As Long = 255

Private connection As XlvaServer

Public Function XlvaPython() As XlvaServer
    If connection Is Nothing Then Set connection = New XlvaServer
    Set XlvaPython = connection
End Function

Public Function XlvaCall(ByVal functionName As String, ByVal given As Variant, Optional ByVal more As Variant) As Variant
    Dim values() As Variant, reply As Variant

    XlvaCall = CVErr(xlErrNA)
    If InFunctionWizard() Then Exit Function
    On Error GoTo failed
    If functionName = "WHY_ERROR" Then
        XlvaCall = XlvaExplain(given(LBound(given)))
        Exit Function
    End If

    ReDim values(0 To 0)
    values(0) = functionName
    AddValues values, given
    If Not IsMissing(more) Then AddValues values, more
    reply = XlvaPython().Ask("calculate", values)
    ' Numbers come as Double, so a Long can only be an error's number.
    If VarType(reply) = vbLong Then reply = CVErr(reply)
    XlvaCall = reply
failed:
End Function

' Messages are not stored by cell, where they would go stale: the formula is evaluated again while
' Python listens.
Public Function XlvaExplain(ByVal target As Variant) As Variant
    Dim source As Object, reply As Variant

    On Error GoTo failed
    XlvaPython().Ask "listen", Array(True)
    If TypeName(target) = "Range" Then Set source = FormulaCell(target)
    If Not source Is Nothing Then
        If Len(source.Formula) > LONGEST_EVALUATED Then
            XlvaPython().Ask "calculate", Array("WHY_ERROR", Empty)
            XlvaExplain = "That formula is too long for Excel to evaluate again. Put its xlvapricing function in a cell of its own."
            Exit Function
        End If
        reply = source.Worksheet.Evaluate(source.Formula)
    End If
    reply = XlvaPython().Ask("calculate", Array("WHY_ERROR", Plain(target)))
    If VarType(reply) = vbLong Then reply = CVErr(reply)
    XlvaExplain = reply
    Exit Function
failed:
    XlvaExplain = Err.Description
End Function

' The cell whose formula gives this one its value, if there is one.
Private Function FormulaCell(ByVal target As Object) As Object
    Dim first As Object

    Set first = target.Cells(1, 1)
    On Error Resume Next ' Excel 2019 has no spills
    If first.HasSpill Then Set first = first.SpillParent
    On Error GoTo 0
    If first.HasFormula Then Set FormulaCell = first
End Function

Private Sub AddValues(ByRef values() As Variant, ByVal items As Variant)
    Dim index As Long

    For index = LBound(items) To UBound(items)
        ReDim Preserve values(0 To UBound(values) + 1)
        If Not IsMissing(items(index)) Then values(UBound(values)) = Plain(items(index))
    Next index
End Sub

' A range as its values. Value2 does not round currency, and keeps errors as errors.
Private Function Plain(ByVal item As Variant) As Variant
    Dim used As Object

    If TypeName(item) <> "Range" Then
        Plain = item
    ElseIf item.Areas.Count > 1 Then
        Plain = CVErr(xlErrRef) ' Value2 would give the first area alone
    ElseIf item.Rows.Count = item.Worksheet.Rows.Count Then
        Set used = item.Worksheet.UsedRange
        Plain = item.Resize(used.Row + used.Rows.Count - 1).Value2
    Else
        Plain = item.Value2
    End If
End Function

' The wizard calls a function at every keystroke, and disables this toolbar while it is open.
Private Function InFunctionWizard() As Boolean
    On Error Resume Next
    InFunctionWizard = Not Application.CommandBars("Standard").Controls(1).Enabled
End Function
