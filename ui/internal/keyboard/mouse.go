package keyboard

import "regexp"

// unfinishedMouseReport matches the start of a report of the mouse at the end of the input, in the SGR form or the older X10 one.
var unfinishedMouseReport = regexp.MustCompile(`\x1b\[(<[0-9;]{0,20}|M[^\x1b]{0,2})$`)

// splitMouseReport cuts off a report of the mouse that a read has ended inside, as a fast wheel makes it do.
// Bubble Tea would take the pieces for typed keys. The rest of the report is on its way, so the piece can wait for the next read.
func splitMouseReport(input []byte) (whole, unfinished []byte) {
	if at := unfinishedMouseReport.FindIndex(input); at != nil {
		return input[:at[0]], input[at[0]:]
	}
	return input, nil
}
