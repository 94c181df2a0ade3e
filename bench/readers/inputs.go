package main

import (
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"iter"
	"math"
	"net/netip"
	"os"

	"github.com/horizond/horizond/internal/crawl/seeds"
	"github.com/horizond/horizond/internal/decode"
	"github.com/horizond/horizond/internal/sim/topology"
	"github.com/horizond/horizond/internal/testutil/graphfile"
)

// reader is a kind of file, and the code that reads it.
type reader struct {
	name  string
	write func(w io.Writer, size int)
	read  func(path string) error
}

func readers() (all []reader) {
	for _, form := range graphfile.Forms {
		all = append(all, topologyReader(form))
	}
	return append(all,
		reader{"topology: crawl", writeCrawl, loadTopology(topology.Auto)},
		reader{"seeds: lines", writeSeeds("", "%[1]s:%[2]d\n", ""), loadSeeds},
		reader{"seeds: table", writeSeeds("ip,country,port\n", "%[1]s,NZ,%[2]d.0\n", ""), loadSeeds},
		reader{"seeds: JSON", writeSeeds("{", `"%[1]s:%[2]d": {"Addr": "%[1]s:%[2]d"},`+"\n", `"end": 0}`), loadSeeds},
		reader{"seeds: Phex", writeSeeds("", "%[1]s:%[2]d,-1,1262304000000,3600,LIME,5,4,true\n", ""), loadSeeds},
		reader{"seeds: crawl", writeCrawl, loadSeeds},
		reader{"decode: pcap", writePcap, loadCapture},
		reader{"decode: pcapng", writePcapng, loadCapture},
		reader{"decode: hex", writeHex, loadCapture},
		reader{"decode: dump", writeDump, loadCapture},
		reader{"decode: array", writeArray, loadCapture},
	)
}

func topologyReader(form graphfile.Form) reader {
	format := topology.Auto
	if form.Ambiguous() {
		format = topology.Format(form.Format)
	}
	return reader{"topology: " + form.Name, func(w io.Writer, size int) {
		if form.Format == "matrix" { // its size is that of its cells
			size = int(math.Sqrt(10 * float64(size)))
		}
		g := topology.HeavyTailed(size, 1)
		file := graphfile.Graph{Nodes: size}
		for n := range topology.Node(size) {
			for _, m := range g.Neighbours(n) {
				if m > n {
					file.Edges = append(file.Edges, [2]int{int(n) + 1, int(m) + 1})
				}
			}
		}
		form.Write(w, file)
	}, loadTopology(format)}
}

func loadTopology(format topology.Format) func(string) error {
	return func(path string) error {
		_, err := topology.LoadAs(path, format)
		return err
	}
}

func ipOf(n int) netip.Addr {
	return netip.AddrFrom4([4]byte{127, byte(n >> 16), byte(n >> 8), byte(n)})
}

func writeCrawl(w io.Writer, size int) {
	g := topology.HeavyTailed(size, 1)
	for n := range size {
		fmt.Fprintf(w, `{"addr":"%s:6346","status":"ok","peers":[`, ipOf(n))
		separator := ""
		for _, m := range g.Neighbours(topology.Node(n)) {
			fmt.Fprintf(w, `%s"%s:6346"`, separator, ipOf(int(m)))
			separator = ","
		}
		fmt.Fprintln(w, "]}")
	}
}

func writeSeeds(start, entry, end string) func(io.Writer, int) {
	return func(w io.Writer, size int) {
		fmt.Fprint(w, start)
		for n := range size {
			fmt.Fprintf(w, entry, ipOf(n), 7001)
		}
		fmt.Fprint(w, end)
	}
}

func loadSeeds(path string) error {
	_, err := seeds.Load(context.Background(), path, 6346)
	return err
}

const (
	payloadSize = 2 * 23
	packetSize  = 40 + payloadSize
	linkTypeRaw = 101
)

// packets yields an IP packet for every two messages, with a TCP stream for every hundred packets.
func packets(size int) iter.Seq[[]byte] {
	const perStream = 100
	streams := max(size/2/perStream, 1)
	return func(yield func([]byte) bool) {
		packet := make([]byte, packetSize)
		for i := range size / 2 {
			_, _ = binary.Encode(packet, binary.BigEndian, []uint32{
				0x45<<24 | packetSize, 0, 0x4006 << 16, 127<<24 | uint32(i%streams), 127<<24 | 1,
				7001<<16 | 6346, uint32(i / streams * payloadSize), 0, 0x5010 << 16, 0,
			})
			if !yield(packet) {
				return
			}
		}
	}
}

func writeWords(w io.Writer, words ...uint32) { _ = binary.Write(w, binary.BigEndian, words) }

func writePcap(w io.Writer, size int) {
	writeWords(w, 0xa1b2c3d4, 2<<16|4, 0, 0, 1<<18, linkTypeRaw)
	for packet := range packets(size) {
		writeWords(w, 0, 0, packetSize, packetSize)
		_, _ = w.Write(packet)
	}
}

func writePcapng(w io.Writer, size int) {
	const padding = -packetSize & 3
	const blockSize = 32 + packetSize + padding
	writeWords(w, 0x0a0d0d0a, 28, 0x1a2b3c4d, 1<<16, math.MaxUint32, math.MaxUint32, 28) // a section
	writeWords(w, 1, 20, linkTypeRaw<<16, 0, 20)                                         // an interface
	for packet := range packets(size) {
		writeWords(w, 6, blockSize, 0, 0, 0, packetSize, packetSize)
		_, _ = w.Write(packet)
		_, _ = w.Write(make([]byte, padding))
		writeWords(w, blockSize)
	}
}

// writeHex writes a line of ten bytes for each message.
func writeHex(w io.Writer, size int) {
	for range size {
		fmt.Fprintln(w, "00 01 fe 03 28 ce 3c 07 08 09")
	}
}

// writeDump writes a row as xxd does for every two messages.
func writeDump(w io.Writer, size int) {
	for i := range size / 2 {
		fmt.Fprintf(w, "%08x: 0001 fe03 28ce 3c07 0809 0a0b 0c0d 0e0f  ....(.<.........\n", 16*i)
	}
}

// writeArray writes a line of ten signed bytes for each message.
func writeArray(w io.Writer, size int) {
	fmt.Fprintln(w, "new byte[] {")
	for range size {
		fmt.Fprintln(w, "0, 1, -2, 3, 40, -50, 60, 7, 8, 9,")
	}
	fmt.Fprintln(w, "}")
}

func loadCapture(path string) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer f.Close()
	_, err = decode.Read(f)
	return err
}
