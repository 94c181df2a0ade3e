package shared

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/netip"
	"sync"

	"github.com/klauspost/compress/zstd"

	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/node"
)

// format versions the messages, and also the way in which a job's state follows
// from its log: it must rise with any change to that, here or in the frontier.
// A job keeps the format in which it was started.
const format = 2

const (
	maxSeeds      = 1000     // in an entry
	maxRecords    = 1024     // in an entry
	maxEntryBytes = 16 << 20 // unpacked
)

// entry is a message of the log.
type entry struct {
	Format int              `json:"format"`
	Seeds  []netip.AddrPort `json:"seeds,omitempty"`
	// NamedSeeds are the seeds that are no plain addresses.
	NamedSeeds []node.Node     `json:"named_seeds,omitempty"`
	Records    []record.Record `json:"records,omitempty"`
	// Worker is a random number that names the sender. Entries of seeds, and those
	// of workers that know only format 1, have none.
	Worker uint64 `json:"worker,omitempty,string"`
	// Wanted is how many addresses the sender asks for, counted since it joined.
	Wanted uint64 `json:"wanted,omitempty"`
	// Leaving gives back the sender's addresses.
	Leaving bool `json:"leaving,omitempty"`
}

type message interface{ jobSpec | entry }

func marshal[M message](m M) []byte {
	data, _ := json.Marshal(m) // these types always encode
	return data
}

func unmarshal[M message](data []byte, m *M) error {
	var head struct{ Format int }
	if err := json.Unmarshal(data, &head); err != nil {
		return err
	}
	if head.Format < 1 || head.Format > format {
		return fmt.Errorf("it has format %d, and this version reads 1 to %d; run one version of horizond on all workers", head.Format, format)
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
	text := marshal(e)
	if data := encoder.EncodeAll(text, nil); len(data) <= limit && len(text) <= maxEntryBytes {
		return [][]byte{data}, nil
	}
	if len(e.Records) < 2 {
		return nil, fmt.Errorf("%w: a message is too large for NATS; raise its max_payload", errBroken)
	}
	half := len(e.Records) / 2
	first, err := entry{Format: e.Format, Worker: e.Worker, Records: e.Records[:half]}.pack(limit)
	e.Records = e.Records[half:]
	rest, restErr := e.pack(limit)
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
		rec.Clean()
		rec.Place = record.Place{} // each worker looks places up for itself
	}
	return e, nil
}
