package engine

import (
	"fmt"
	"maps"
	"net/netip"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/horizond/horizond/internal/testutil"
)

func TestHandshakeReply(t *testing.T) {
	n := startNode(t)
	p := n.knock("")
	same(t, "status", p.line, okLine)
	for name, want := range map[string]string{
		"X-Ultrapeer": "True", "Vendor-Message": "0.1", "Listen-IP": n.Addr().String(), "Remote-IP": "127.0.0.1",
		"X-Features": "HRZD/0.1, HSEP/0.2", "Accept-Encoding": "deflate", "Content-Encoding": "", "Bye-Packet": "0.1", "GGEP": "0.5",
	} {
		same(t, name, p.headers.Get(name), want)
	}
	if agent := p.headers.Get("User-Agent"); !strings.HasPrefix(agent, "horizond/") {
		t.Errorf("the user agent is %q", agent)
	}
}

func TestOpeningSequence(t *testing.T) {
	n := startNode(t, func(c *Config) { c.TTL, c.HopsFlow = 5, 3 })
	want := texts(
		newMessage(0x00, 5, 0),
		newMessage(0x31, 1, 0, `00000000 0000 0000  0800  00000000 0000 0000
			42454152 0400 0100  42454152 0500 0100  42454152 0600 0100  42454152 0700 0100
			42454152 0800 0100  42454152 0900 0100  47544b47 0700 0100`),
		newMessage(0x31, 1, 0, "42454152 0400 0100 03"),
		newMessage(0x31, 1, 0, "42454152 0500 0100 05"),
	)
	same(t, "incoming", texts(n.link("").opening...), want)
	same(t, "another version", texts(n.connectAs("").shakeHands("vendor-message:\r\n 0.2").opening...), want)

	host := n.listenAs("")
	n.Seed(host.addr)
	n.keepLinks()
	same(t, "outgoing", texts(host.link().opening...), want)
}

func TestNoVendorMessageWithoutTheHeader(t *testing.T) {
	n := startNode(t)
	p := n.connectAs("").shakeHands(isLeaf)
	same(t, "opening", names(p.opening), "ping")
	same(t, "replies", names(p.exchange(supported(vendorType("BEAR", 7), vendorType("BEAR", 8)), horizonPing(7), ultraPing(5, 0, 0, 0))), "")
	same(t, "unannounced", n.advance(120 * time.Second).Drops["unannounced"], 2)
	same(t, "round", names(p.exchange()), "ping")
}

func TestPingsRepeat(t *testing.T) {
	n := startNode(t)
	p := n.link("")
	for range 4 {
		n.advance(119 * time.Second)
		same(t, "before the time", names(p.exchange()), "")
		n.advance(time.Second)
		same(t, "round", texts(p.exchange()...), texts(ping(7), horizonPing(7)))
	}
}

func TestTypesThatALinkOmitsAreNotSent(t *testing.T) {
	n := startNode(t)
	omits, lists, leaf := n.link(""), n.link(""), n.link("", isLeaf)
	omits.exchange(supported(vendorType("BEAR", 4)))
	lists.exchange(supported(vendorType("BEAR", 5)))
	leaf.exchange(supported())
	n.advance(120 * time.Second)
	same(t, "omitted", names(omits.exchange()), "ping")
	same(t, "listed", names(lists.exchange()), "ping BEAR/5")
	same(t, "leaf", names(leaf.exchange()), "ping")
}

func TestLeafRules(t *testing.T) {
	n := startNode(t)
	n.link("").exchange(ultraPong(ultraItem{"198.51.100.1:6346", 1, 8}))
	leaf := n.link("", "x-ultrapeer: false")
	same(t, "opening", names(leaf.opening), "ping null/0 BEAR/4")
	same(t, "a leaf may ask", leaf.ask(horizonPing(1)).name(), "BEAR/6")

	leaf.exchange(horizonPong(1, horizonRow{5, 5, 5}))
	s := n.advance(120 * time.Second)
	same(t, "reported", s.Reported.Sharing, 0)
	same(t, "dropped", s.Drops["report_from_leaf"], 1)
	same(t, "links", s.Links, LinkCounts{Total: 2, Leaves: 1})

	round := leaf.exchange()
	same(t, "round", names(round), "ping BEAR/8")
	same(t, "unasked Ultra Pong", round[1].items(), []ultraItem{{"198.51.100.1:6346", 2, 8}})
}

func TestRunningAsALeaf(t *testing.T) {
	n := startNode(t, func(c *Config) { c.Leaf = true })
	p := n.link("", hasHSEP, hasGGEP)
	same(t, "X-Ultrapeer", p.headers.Get("X-Ultrapeer"), "False")
	same(t, "answer to BEAR/5", names(p.exchange(horizonPing(7))), "")
	same(t, "own pong, with no UP", p.ask(ping(1)).String(), pong(n.Addr().String(), 0, 0, "c3 82 5643 45", ascii("HRZD"), "10").String())

	n.link("", hasHSEP).exchange(hsep(hsepTriple{1, 2, 3}, hsepTriple{4, 5, 6}))
	n.figures()
	n.advance(30 * time.Second)
	same(t, "HSEP", texts(p.exchange()...), texts(hsep(hsepTriple{1, 0, 0})))
}

func TestHopsFlowIsShown(t *testing.T) {
	n := startNode(t)
	p := n.link("")
	same(t, "before", n.Links(0, 1)[0].HopsFlow, nil)
	for _, hops := range []uint8{4, 0} {
		p.exchange(bear(4, u8(int(hops))))
		same(t, "hops flow", n.Links(0, 1)[0].HopsFlow, &hops)
	}
	same(t, "it limits searches only", p.ask(ping(1)).name(), "pong")
}

func TestLinksArePaged(t *testing.T) {
	n := startNode(t)
	for i := range 5 {
		n.link("203.0.113.1", fmt.Sprintf("Listen-IP: 203.0.113.1:%d", 1000+i), "User-Agent: evil\x1b[2J")
	}
	var ports []uint16
	for page := n.Links(0, 2); len(page) > 0; page = n.Links(page[len(page)-1].ID, 2) {
		for _, l := range page {
			ports = append(ports, l.Addr.Port())
			same(t, "address", l.Addr.Addr(), netip.MustParseAddr("203.0.113.1"))
		}
	}
	same(t, "ports", ports, []uint16{1000, 1001, 1002, 1003, 1004})
	same(t, "agents", n.figures().Agents, map[string]int{"evil\ufffd[2J": 5})
}

// specifiedTypes finds the vendor messages in the specifications, however each writes them.
func specifiedTypes(t *testing.T) map[string]string {
	types := map[string]string{}
	notation := regexp.MustCompile(`(?m)(?:^Bear\w+ - |Vendor: |")(BEAR|GTKG|null)(?:/|\s+ID: )?(\d+)(?:v|\s+Version: )(\d)`)
	for _, file := range []string{"bearshare-messages.txt", "connect-back.txt", "vendor-messages.txt"} {
		text, err := os.ReadFile(testutil.Data(t, "specs/"+file))
		must(t, err)
		for _, m := range notation.FindAllStringSubmatch(string(text), -1) {
			selector, _ := strconv.Atoi(m[2])
			types[m[1]+"/"+m[2]] = ascii(strings.Replace(m[1], "null", "\x00\x00\x00\x00", 1)) + u16(uint16(selector)) + "0" + m[3] + "00"
		}
	}
	// BEAR/34 is the framework's example of the notation, and no message.
	same(t, "specified", slices.Sorted(maps.Keys(types)),
		[]string{"BEAR/10", "BEAR/34", "BEAR/4", "BEAR/5", "BEAR/6", "BEAR/7", "BEAR/8", "BEAR/9", "GTKG/7", "null/0"})
	return types
}

func TestMessagesSupportedListsExactlyWhatIsHandled(t *testing.T) {
	types := specifiedTypes(t)
	for absent, edit := range map[string]func(*Config){
		"BEAR/34":                func(c *Config) { c.Chat = true },
		"BEAR/10 BEAR/34":        func(*Config) {},
		"BEAR/10 BEAR/34 BEAR/5": func(c *Config) { c.Leaf = true },
	} {
		n := startNode(t, edit)
		p := n.link("")
		listed := map[string]bool{}
		for item := range slices.Chunk(p.opening[1].payload[10:], 8) {
			listed[fmt.Sprintf("%x", item)] = true
		}
		var unhandled []string
		for _, name := range slices.Sorted(maps.Keys(types)) {
			before := n.figures().Drops["unknown_vendor_message"]
			p.exchange(newMessage(0x31, 1, 0, types[name]))
			handled := n.figures().Drops["unknown_vendor_message"] == before
			same(t, name+" is listed", listed[types[name]], handled)
			if !handled {
				unhandled = append(unhandled, name)
			}
			delete(listed, types[name])
		}
		same(t, "unhandled", strings.Join(unhandled, " "), absent)
		same(t, "listed, but in no specification", listed, map[string]bool{})
	}
}
