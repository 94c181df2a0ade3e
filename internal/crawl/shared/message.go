package shared

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/netip"
	"sync"

	"github.com/klauspost/compress/zstd"

	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/text/safetext"
)

// format versions the messages, and also the way in which batches follow from a
// log: it must rise with any change to that, here or in the frontier.
const format = 1

const (
	maxSeeds      = 10_000   // in an entry
	maxRecords    = 1024     // in an entry
	maxEntryBytes = 16 << 20 // unpacked
	maxText       = 128
)

// entry is a message of the log.
type entry struct {
	Format  int              `json:"format"`
	Seeds   []netip.AddrPort `json:"seeds,omitempty"`
	Records []record.Record  `json:"records,omitempty"`
	// Working lists the batches that the sender is at.
	Working []uint64 `json:"working,omitempty"`
}

// ticket is a message of the queue. It names no address, so that a worker dials
// only what its own frontier allows.
type ticket struct {
	Format int    `json:"format"`
	Batch  uint64 `json:"batch"`
}

type message interface{ terms | entry | ticket }

func marshal[M message](m M) []byte {
	data, _ := json.Marshal(m) // these types always encode
	return data
}

func unmarshal[M message](data []byte, m *M) error {
	var head struct{ Format int }
	if err := json.Unmarshal(data, &head); err != nil {
		return err
	}
	if head.Format != format {
		return fmt.Errorf("format %d is not this version's format %d; run one version of horizond on all workers", head.Format, format)
	}
	return json.Unmarshal(data, m)
}

var (
	packer = sync.OnceValues(func() (*zstd.Encoder, error) {
		return zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderConcurrency(1))
	})
	unpacker = sync.OnceValues(func() (*zstd.Decoder, error) {
		return zstd.NewReader(nil, zstd.WithDecoderMaxMemory(maxEntryBytes))
	})
)

// pack returns e as messages of at most limit bytes: one, unless it must be split.
func (e entry) pack(limit int) ([][]byte, error) {
	encoder, err := packer()
	if err != nil {
		return nil, err
	}
	e.Format = format
	text := marshal(e)
	if data := encoder.EncodeAll(text, nil); len(data) <= limit && len(text) <= maxEntryBytes {
		return [][]byte{data}, nil
	}
	if len(e.Records) < 2 {
		return nil, fmt.Errorf("%w: a message is too large for NATS; raise its max_payload", errBroken)
	}
	half := len(e.Records) / 2
	rest, restErr := entry{Records: e.Records[half:]}.pack(limit)
	e.Records = e.Records[:half]
	first, err := e.pack(limit)
	return append(first, rest...), errors.Join(err, restErr)
}

func parseEntry(data []byte) (e entry, err error) {
	decoder, err := unpacker()
	if err == nil {
		data, err = decoder.DecodeAll(data, nil)
	}
	if err == nil {
		err = unmarshal(data, &e)
	}
	if err != nil {
		return entry{}, err
	}
	for i := range e.Records {
		rec := &e.Records[i]
		if !rec.Status.Alive() && rec.Status != record.Unreachable {
			return entry{}, errors.New("a record has no known status")
		}
		rec.Agent, rec.Error = safetext.Clean(rec.Agent, maxText), safetext.Clean(rec.Error, maxText)
		rec.Refusal, rec.HostID = safetext.Clean(rec.Refusal, maxText), safetext.Clean(rec.HostID, maxText)
		rec.Place = record.Place{} // each worker looks places up for itself
	}
	return e, nil
}
