package main

import (
	"bytes"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"testing"

	"github.com/horizond/horizond/internal/crawl/seeds"
	"github.com/horizond/horizond/internal/decode"
	"github.com/horizond/horizond/internal/sim/topology"
	"github.com/horizond/horizond/internal/testutil/graphfile"
)

// BenchmarkReaders reads each kind of file at two sizes. A reader that is quadratic shows a tenth of the MB/s at the
// larger.
func BenchmarkReaders(b *testing.B) {
	defer slog.SetDefault(slog.Default())
	slog.SetDefault(slog.New(slog.DiscardHandler))

	for _, form := range graphfile.Forms {
		benchmarkReader(b, "topology/"+form.Name, func(w io.Writer, size int) {
			if form.Format == "matrix" { // its file grows with the square of its nodes
				size /= 100
			}
			g := graphfile.Graph{Nodes: size}
			for n := 2; n <= size; n++ {
				g.Edges = append(g.Edges, [2]int{n / 2, n})
			}
			form.Write(w, g)
		}, func(path string) error {
			_, err := topology.LoadAs(path, topology.Format(form.Format))
			return err
		})
	}

	loadSeeds := func(path string) error {
		_, err := seeds.Load(b.Context(), path, 6346)
		return err
	}
	benchmarkReader(b, "seeds/lines", lines("", "127.0.%[2]d.%[3]d:%[4]d\n", ""), loadSeeds)
	benchmarkReader(b, "seeds/table", lines("ip,country,port\n", "127.0.%[2]d.%[3]d,NZ,%[4]d.0\n", ""), loadSeeds)
	benchmarkReader(b, "seeds/JSON", lines("[", `{"ip": "127.0.%[2]d.%[3]d", "port": %[4]d},`+"\n", "{}]"), loadSeeds)
	benchmarkReader(b, "seeds/crawl", lines("", `{"addr":"127.0.%[2]d.%[3]d:%[4]d","status":"ok"}`+"\n", ""), loadSeeds)

	loadCapture := func(path string) error {
		data, err := os.ReadFile(path)
		if err == nil {
			_, err = decode.Read(bytes.NewReader(data))
		}
		return err
	}
	benchmarkReader(b, "decode/hex", lines("", "00 01 fe 03 28 ce 3c 07 %02[2]x %02[3]x\n", ""), loadCapture)
	benchmarkReader(b, "decode/dump", lines("", "%07[1]x0: 0001 fe03 28ce 3c07 0809 0a0b 0c0d 0e0f\n", ""), loadCapture)
	benchmarkReader(b, "decode/array", lines("new byte[] {\n", "0, 1, -2, 3, 40, -50, %[2]d, %[3]d,\n", "}"), loadCapture)
}

// lines writes a file of numbered lines. The arguments of the format line are its number, that number's two low
// bytes, and a port that stands for the rest.
func lines(start, line, end string) func(io.Writer, int) {
	return func(w io.Writer, size int) {
		fmt.Fprint(w, start)
		for n := range size {
			fmt.Fprintf(w, line, n, byte(n>>8), byte(n), 7000+n>>16)
		}
		fmt.Fprint(w, end)
	}
}

func benchmarkReader(b *testing.B, name string, write func(w io.Writer, size int), read func(path string) error) {
	for _, size := range []int{10_000, 100_000} {
		b.Run(fmt.Sprint(name, "/", size), func(b *testing.B) {
			var file bytes.Buffer
			write(&file, size)
			path := filepath.Join(b.TempDir(), "input")
			if err := os.WriteFile(path, file.Bytes(), 0o600); err != nil {
				b.Fatal(err)
			}
			b.SetBytes(int64(file.Len()))
			for b.Loop() {
				if err := read(path); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
