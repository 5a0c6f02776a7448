package logs

import "bytes"

// Colour is Default or one of the 16 ANSI colours, in their standard order.
type Colour uint8

// The colours. A colour's ANSI number is its distance from Black.
const (
	Default Colour = iota
	Black
	Red
	Green
	Yellow
	Blue
	Magenta
	Cyan
	White
	BrightBlack
	BrightRed
	BrightGreen
	BrightYellow
	BrightBlue
	BrightMagenta
	BrightCyan
	BrightWhite
)

// Style is the colour and emphasis that SGR sequences (ESC [ … m) have set. The zero value is plain.
type Style struct {
	Colour Colour
	Bold   bool
}

// apply returns the style after an SGR sequence with the given parameters.
func (s Style) apply(params []byte) Style {
	if len(bytes.TrimLeft(params, "0123456789;:")) > 0 {
		return s // a private sequence that also ends in "m"
	}
	for more := true; more; {
		var field []byte
		field, params, more = bytes.Cut(params, []byte(";"))
		field, arguments, hasColons := bytes.Cut(field, []byte(":"))
		switch code := number(field); {
		case code == 0:
			s = Style{}
		case code == 1:
			s.Bold = true
		case code == 22:
			s.Bold = false
		case code >= 30 && code <= 37:
			s.Colour = Black + Colour(code-30)
		case code >= 90 && code <= 97:
			s.Colour = BrightBlack + Colour(code-90)
		case code == 39:
			s.Colour = Default
		case code == 38 || code == 48 || code == 58:
			// 38 sets the text's colour. The background's (48) and the underline's (58) are read only to skip their arguments.
			var colour Colour
			if hasColons {
				colour, _ = extendedColour(arguments, ":")
			} else {
				colour, params = extendedColour(params, ";")
				more = len(params) > 0
			}
			if code == 38 && colour != Default {
				s.Colour = colour
			}
		}
	}
	return s
}

// extendedColour reads a 256-colour or RGB colour from the start of args. An unknown mode, or a mode with no values, gives Default.
func extendedColour(args []byte, sep string) (colour Colour, rest []byte) {
	const rgbMode, indexedMode = 2, 5
	next := func() (n int) {
		var field []byte
		field, args, _ = bytes.Cut(args, []byte(sep))
		return min(number(field), 255)
	}
	switch mode := next(); {
	case len(args) == 0:
	case mode == indexedMode:
		colour = indexedColour(next())
	case mode == rgbMode:
		if sep == ":" && bytes.Count(args, []byte(sep)) > 2 {
			next() // skips the colour space
		}
		colour = nearestColour(next(), next(), next())
	}
	return colour, args
}

// number reads decimal digits. It caps the result, so that it cannot overflow.
func number(digits []byte) int {
	n := 0
	for _, d := range digits {
		n = min(n*10+int(d-'0'), 1<<16)
	}
	return n
}

// indexedColour returns the nearest Colour to one of xterm's 256, which are 16 ANSI colours, a cube of 6×6×6 colours, and 24 greys.
func indexedColour(n int) Colour {
	switch {
	case n < 16:
		return Black + Colour(n)
	case n < 232:
		levels := [6]int{0, 95, 135, 175, 215, 255}
		n -= 16
		return nearestColour(levels[n/36], levels[n/6%6], levels[n%6])
	default:
		grey := 8 + 10*(n-232)
		return nearestColour(grey, grey, grey)
	}
}

// palette has xterm's red, green and blue values of the 16 ANSI colours.
var palette = [16][3]int{
	{0, 0, 0}, {205, 0, 0}, {0, 205, 0}, {205, 205, 0},
	{0, 0, 238}, {205, 0, 205}, {0, 205, 205}, {229, 229, 229},
	{127, 127, 127}, {255, 0, 0}, {0, 255, 0}, {255, 255, 0},
	{92, 92, 255}, {255, 0, 255}, {0, 255, 255}, {255, 255, 255},
}

func nearestColour(r, g, b int) Colour {
	best, least := 0, 1<<30
	for i, p := range palette {
		dr, dg, db := r-p[0], g-p[1], b-p[2]
		if d := dr*dr + dg*dg + db*db; d < least {
			best, least = i, d
		}
	}
	return Black + Colour(best)
}
