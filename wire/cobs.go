package wire

// COBS rewrites data without NUL bytes, as runs. A run starts with its length
// plus one, and implies a NUL after it unless it is full or the last.
const fullRun = 0xff

func encodeCOBS(data []byte) []byte {
	out := append(make([]byte, 0, len(data)+len(data)/(fullRun-1)+1), 1)
	run := 0
	for _, b := range data {
		if b != 0 {
			out = append(out, b)
			out[run]++
		}
		if b == 0 || out[run] == fullRun {
			run = len(out)
			out = append(out, 1)
		}
	}
	return out
}

func decodeCOBS(data []byte) ([]byte, error) {
	out := make([]byte, 0, len(data))
	for len(data) > 0 {
		run := int(data[0])
		if run == 0 || run > len(data) {
			return nil, ErrMalformed
		}
		out = append(out, data[1:run]...)
		data = data[run:]
		if run != fullRun && len(data) > 0 {
			out = append(out, 0)
		}
	}
	return out, nil
}
