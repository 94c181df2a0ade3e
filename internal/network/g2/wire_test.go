package g2

import (
	"bytes"
	"compress/zlib"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/horizond/horizond/internal/testutil"
)

// These bytes follow what Envy's OnCrawlRequest and OnKHLR write. It gives even
// an empty packet a length, and a vendor code's NUL is what ends a list of children.
const (
	envyCrawlAnswer = `6c 4a 435241574c41
		5c 22 53454c46  48 06 4e41 c0000201ca18  48 02 4853 0100  40 04 56 454e5659  48 02 4356 4534  50 00 485542
		4c 10 4e48  48 06 4e41 c0000202ca18  48 02 4853 2c01
		4c 0a 4e4c  48 06 4e41 c0000203ca18`
	envyCrawlResult = `E4 [192.0.2.2:6346] [192.0.2.3:6346]`

	envyHubsAnswer = `5c 65 4b484c41
		4c 16 4e48  48 04 4853 2c01 9001  40 04 56 52415a41 00  7f090001ca18
		4c 0f 4e48  48 04 4853 0000 9001  00  7f090002cb18
		48 04 5453 00105e5f
		4c 12 4348  40 04 56 454e5659 00  7f090003cc18 00105e5f
		48 0a 4348  c0000204ca18 00105e5f
		68 04 594f55524950 7f000001`
)

// envyHubs has the root's length set, which is tedious to count by hand.
func envyHubs() []byte {
	b := testutil.Hex(envyHubsAnswer)
	b[1] = byte(len(b) - 6)
	return b
}

// zipped uses another implementation of zlib than the product does.
func zipped(message []byte) []byte {
	var packed bytes.Buffer
	w := zlib.NewWriter(&packed)
	_, _ = w.Write(message)
	_ = w.Close()
	return packed.Bytes()
}

func crawlResultOf(message []byte) string {
	root, _, err := parseRoot(message)
	if err != nil {
		return err.Error()
	}
	res, err := parseCrawlAnswer(root)
	if err != nil {
		return err.Error()
	}
	return fmt.Sprint(res.Agent, " ", res.Peers, " ", res.Leaves)
}

func TestCrawlAnswers(t *testing.T) {
	for name, c := range map[string]struct{ message, want string }{
		"Envy":        {envyCrawlAnswer, envyCrawlResult},
		"big-endian":  {"ae 000f 435241574c41  8e 000a 4e4c  4a 06 4e41 c0000203 18ca", " [] [192.0.2.3:6346]"},
		"only vendor": {"6c 0e 435241574c41  5c 08 53454c46  40 05 56 52415a4100", "RAZA [] []"},
		"IPv6": {
			"6c 1a 435241574c41  4c 16 4e48  48 12 4e41 20010db8000000000000000000000001 ca18",
			" [[2001:db8::1]:6346] []",
		},
		"nickname, position and unknown packets": {
			"6c 23 435241574c41  04 58  4c 1d 4e4c  58 03 4e414d45 616461  48 06 4e41 c0000203ca18  50 04 475053 01020304  00",
			" [] [192.0.2.3:6346]",
		},
		"short address":        {"6c 0c 435241574c41  4c 08 4e4c  48 04 4e41 c0000203", " [] []"},
		"no children":          {"68 02 435241574c41  ffff", " [] []"},
		"child exceeds parent": {"6c 0e 435241574c41  4c 0a 4e4c  48 07 4e41 c0000203ca18", errCutShort.Error()},
		"root exceeds message": {"ec ffffff 435241574c41", errCutShort.Error()},
		"zero":                 {"00", errNoPacket.Error()},
	} {
		if got := crawlResultOf(testutil.Hex(c.message)); got != c.want {
			t.Errorf("%s: %q, want %q", name, got, c.want)
		}
	}
}

func TestHubsAnswer(t *testing.T) {
	root, _, _ := parseRoot(envyHubs())
	hubs, err := parseHubsAnswer(root)
	if got := fmt.Sprint(hubs); err != nil || got != "[127.9.0.1:6346 127.9.0.2:6347 127.9.0.3:6348 192.0.2.4:6346]" {
		t.Error(got, err)
	}
}

func TestPacketsParseAsWritten(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 300 {
		name, payload := "ABCDEFGH"[:1+random.IntN(8)], make([]byte, []int{0, 1, 255, 256, 65_536}[random.IntN(5)])
		count := random.IntN(3)
		p, rest, err := parseRoot(appendPacket(nil, name, bytes.Repeat(empty("X"), count), payload))
		got, openErr := p.open(func(packet) error { count--; return nil })
		if err != nil || openErr != nil || len(rest) > 0 || p.name != name || count != 0 || !bytes.Equal(got, payload) {
			t.Fatalf("%s with %d bytes: %v, %v", name, len(payload), err, openErr)
		}
	}
}

func TestPartsJoinInAnyOrderAndWithRepeats(t *testing.T) {
	source := rand.NewChaCha8([32]byte{})
	random := rand.New(source)
	for _, size := range []int{1, 499, 500, 501, 9000, 200_000} {
		message := make([]byte, size)
		_, _ = source.Read(message[:size/(1+random.IntN(2))]) // half of them deflate
		datagrams := replyDatagrams(7, message)
		random.Shuffle(len(datagrams), func(i, j int) { datagrams[i], datagrams[j] = datagrams[j], datagrams[i] })
		last := len(datagrams) - 1
		var j joiner
		for i, datagram := range slices.Concat(datagrams[:last], datagrams) {
			h, _ := parseHeader(datagram)
			got, whole, err := j.add(h, datagram[headerSize:])
			if err != nil || whole != (i == 2*last) || whole && !bytes.Equal(got, message) {
				t.Fatalf("%d bytes, datagram %d: whole %v, %v", size, i, whole, err)
			}
		}
	}
}

func TestUnfinishedMessagesAreBounded(t *testing.T) {
	var j joiner
	for i := range 5000 {
		_, _, _ = j.add(header{sequence: uint16(i % 20 / (1 + i/2500*9)), part: byte(1 + i/20), count: 255}, make([]byte, 4000))
		if len(j.unfinished) > maxUnfinished || j.size > maxMessage {
			t.Fatalf("%d messages of %d bytes", len(j.unfinished), j.size)
		}
	}
}

func FuzzAnswer(f *testing.F) {
	answer := testutil.Hex(envyCrawlAnswer)
	f.Add(append(testutil.Hex("474e44 02 0700 01 02"), answer[:9]...), append(testutil.Hex("474e44 02 0700 02 02"), answer[9:]...))
	f.Add(append(testutil.Hex("474e44 03 0700 01 01"), zipped(answer)...), append(testutil.Hex("474e44 00 0700 01 01"), envyHubs()...))
	f.Fuzz(func(t *testing.T, first, second []byte) {
		d := dialogue{question: askNeighbours}
		for _, datagram := range [][]byte{first, second} {
			ack, _ := d.Receive(datagram)
			res, _ := parseCrawlAnswer(d.reply)
			hubs, _ := parseHubsAnswer(d.reply)
			if len(ack) > len(datagram) || 6*max(len(res.Peers)+len(res.Leaves), len(hubs)) > len(d.reply.body) {
				t.Fatal("more came out than went in")
			}
		}
	})
}
