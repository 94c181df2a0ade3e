package bitcoin

import (
	"math"
	"math/rand/v2"
	"net"
	"time"

	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/sim"
)

const (
	simHeight   = 900_000
	simServices = 1<<0 | 1<<3 | 1<<10 // all blocks, witnesses and recent blocks
	// simIdle is how long a simulated node waits for a message.
	simIdle = time.Minute
	day     = 24 * time.Hour
)

// simClients are picked with equal chances.
var simClients = []versionMessage{
	{protocol: addrV2Version, agent: "/Satoshi:29.0.0(simulated)/"},
	{protocol: addrV2Version, agent: "/Satoshi:28.1.0(simulated)/"},
	{protocol: addrV2Version, agent: "/Satoshi:28.1.0/Knots:20250305(simulated)/"},
	{protocol: addrV2Version, agent: "/btcwire:0.5.0/btcd:0.24.2(simulated)/"},
	{protocol: addrV2Version - 1, agent: "/Satoshi:0.20.1(simulated)/"},
}

// addressBooks has each node list 23% of all addresses, alive or not, as Bitcoin Core does. In a tiny network that
// would leave some nodes unnamed.
func addressBooks(nodes int) sim.Scenario {
	const minListed = 32
	return sim.StaleCaches{Length: min(max(nodes*23/100, minListed), nodes-1, maxListed), Fame: 0.5}
}

// simulate serves one connection, in the order that Bitcoin Core keeps to.
func (m magic) simulate(self sim.Node, conn net.Conn) {
	ours := simClients[int(self.Chance("client")*float64(len(simClients)))]
	ours.services, ours.height = simServices, simHeight
	if syncing := 20 * self.Chance("syncing"); syncing < 1 { // one node in 20
		ours.height = int32(syncing * simHeight)
	}
	in, listCommand := newReader(m, conn), cmdAddr
	var greeted, acknowledged, asked bool
	for {
		_ = conn.SetDeadline(time.Now().Add(simIdle))
		command, payload, err := in.next()
		var out []byte
		switch {
		case err != nil, command == cmdSendAddrV2 && acknowledged:
			return
		case command == cmdVersion && !greeted:
			greeted, out = true, m.appendMessage(m.appendMessage(nil, cmdVersion, ours.payload(time.Now())), cmdVerack, nil)
		case command == cmdSendAddrV2 && ours.protocol >= addrV2Version:
			listCommand = cmdAddrV2
		case command == cmdVerack && greeted:
			acknowledged = true
		case !acknowledged:
		case command == cmdGetAddr && self.Busy():
			return
		case command == cmdGetAddr && !asked:
			asked = true
			book := addressBook(self)
			out = m.appendMessage(out, listCommand, listPayload(listCommand, simServices, book[:1]))
			if len(book) > 2 {
				book = book[1:]
			}
			out = m.appendMessage(out, listCommand, listPayload(listCommand, simServices, book))
		case command == cmdPing:
			out = m.appendMessage(nil, cmdPong, payload)
		}
		if len(out) == 0 {
			continue
		}
		if _, err := conn.Write(out); err != nil {
			return
		}
	}
}

// addressBook returns the node itself, and then whom it lists.
//
// A node that no longer answers left at some time in the last 30 days, for which Bitcoin Core keeps addresses. The
// lister's last news of a node, before that time or now, has a mean age of a day, since nodes announce themselves daily.
func addressBook(self sim.Node) []entry {
	now := self.Clock().Now()
	random := rand.New(rand.NewPCG(math.Float64bits(self.Chance("book")), 0))
	book := append(make([]entry, 0, 1+maxListed), entry{node.At(self.Addr()), uint32(now.Unix())})
	for other := range self.Neighbours() {
		if len(book) == cap(book) {
			break
		}
		days := random.ExpFloat64()
		if other.Dead() {
			days += 30 * other.Chance("left")
		}
		book = append(book, entry{node.At(other.Addr()), uint32(now.Add(-time.Duration(days * float64(day))).Unix())})
	}
	return book
}
