package wire

const (
	// MaxHorizonRows is the most rows that a Horizon Pong is built with:
	// its sender and 15 hops.
	MaxHorizonRows = 16

	horizonRowSize = 12
)

// HorizonRow counts the nodes at one distance from the sender of a Horizon Pong.
type HorizonRow struct {
	Sharing       uint32 `json:"sharing"`
	BearShare     uint32 `json:"bearshare"`
	Authenticated uint32 `json:"authenticated"`
}

// ParseHorizonPing reads a BEAR/5 body: the number of rows asked for.
func ParseHorizonPing(body []byte) (ttl uint8, err error) { return firstByte(body) }

// AppendHorizonPing appends a BEAR/5.
func AppendHorizonPing(dst []byte, guid GUID, ttl uint8) []byte {
	return append(appendVendorHeader(dst, guid, VendorHorizonPing, 1), ttl)
}

// HorizonPong is a view of the rows of a BEAR/6. Row 0 is the sender itself.
type HorizonPong struct{ rows []byte }

// NewHorizonPong encodes rows once, so that sending them is a copy.
// Rows past [MaxHorizonRows] are left out.
func NewHorizonPong(rows []HorizonRow) HorizonPong {
	rows = rows[:min(len(rows), MaxHorizonRows)]
	b := make([]byte, 0, len(rows)*horizonRowSize)
	for _, r := range rows {
		b = le.AppendUint32(b, r.Sharing)
		b = le.AppendUint32(b, r.BearShare)
		b = le.AppendUint32(b, r.Authenticated)
	}
	return HorizonPong{b}
}

// ParseHorizonPong reads a BEAR/6 body. The specification draws ttl rows but
// describes ttl+1, so both are accepted.
func ParseHorizonPong(body []byte) (HorizonPong, error) {
	if len(body) == 0 {
		return HorizonPong{}, ErrShort
	}
	end := 1 + int(body[0])*horizonRowSize
	if len(body) < end {
		return HorizonPong{}, ErrShort
	}
	if len(body) >= end+horizonRowSize {
		end += horizonRowSize
	}
	return HorizonPong{body[1:end]}, nil
}

// Len returns the number of rows.
func (p HorizonPong) Len() int { return len(p.rows) / horizonRowSize }

// Row returns the counts at hop i from the sender.
func (p HorizonPong) Row(i int) HorizonRow {
	b := p.rows[i*horizonRowSize:][:horizonRowSize]
	return HorizonRow{le.Uint32(b), le.Uint32(b[4:]), le.Uint32(b[8:])}
}

// AppendHorizonPong appends a BEAR/6 with the first ttl rows of p, or with all
// of them if it has fewer.
func AppendHorizonPong(dst []byte, guid GUID, p HorizonPong, ttl uint8) []byte {
	n := min(int(ttl), p.Len())
	dst = appendVendorHeader(dst, guid, VendorHorizonPong, 1+n*horizonRowSize)
	return append(append(dst, byte(n)), p.rows[:n*horizonRowSize]...)
}
