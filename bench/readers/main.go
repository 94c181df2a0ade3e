// Command readers measures how the time and memory of each file reader grow
// with ten times the input. It exits with 1 if one grows more than 12-fold.
//
//	go run ./bench/readers [-size 100000] [-runs 11] [-only REGEXP]
package main

import (
	"bufio"
	"cmp"
	"errors"
	"flag"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"time"

	"github.com/horizond/horizond/bench/internal/rig"
)

const maxGrowth = 12

func main() {
	size := flag.Int("size", 100_000, "the usual size, in nodes, seeds or messages")
	runs := flag.Int("runs", 11, "runs of each size, of which the median counts")
	only := flag.String("only", "", "measure the readers whose names match")
	child := flag.String("child", "", "read the file with this reader, as this program has itself do")
	flag.Parse()
	var err error
	if *child != "" {
		err = readOnce(*child, flag.Arg(0))
	} else {
		err = run(*size, *runs, *only)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench/readers:", err)
		os.Exit(1)
	}
}

func run(size, runs int, only string) error {
	pattern, err := regexp.Compile(only)
	if err != nil {
		return err
	}
	dir, err := os.MkdirTemp("", "horizond-bench-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	idle, err := measure(idleReader, dir, runs, 0)
	if err != nil {
		return err
	}
	fmt.Printf("%s/%s, %d CPUs, %s. Sizes %d and %d.\n\n", runtime.GOOS, runtime.GOARCH, runtime.NumCPU(), runtime.Version(), size, 10*size)
	fmt.Println("| reader | growth in bytes | seconds | at ten times | growth | peak MiB | at ten times | growth |\n|---|---|---|---|---|---|---|---|")
	var failures error
	for _, r := range readers() {
		if !pattern.MatchString(r.name) {
			continue
		}
		costs, err := measure(r, dir, runs, size, 10*size)
		if err != nil {
			return fmt.Errorf("%s: %w", r.name, err)
		}
		small, large := costs[0], costs[1]
		small.mebibytes, large.mebibytes = small.mebibytes-idle[0].mebibytes, large.mebibytes-idle[0].mebibytes
		slower, larger := large.seconds/small.seconds, large.mebibytes/small.mebibytes
		fmt.Printf("| %s | %.1f | %.3f | %.2f | %.1f | %.1f | %.0f | %.1f |\n", r.name, large.input/small.input, small.seconds, large.seconds, slower, small.mebibytes, large.mebibytes, larger)
		if slower > maxGrowth || larger > maxGrowth {
			failures = errors.Join(failures, fmt.Errorf("%s grows more than %d-fold", r.name, maxGrowth))
		}
	}
	return failures
}

// idleReader shows the memory that the program takes before it reads anything.
var idleReader = reader{"idle", func(io.Writer, int) {}, func(string) error { return nil }}

// cost is that of reading input bytes. They grow more than tenfold where names get a digit longer.
type cost struct{ input, seconds, mebibytes float64 }

// measure returns the median cost at each size. The sizes take turns, so that a
// busy moment of the machine slows them alike.
func measure(r reader, dir string, runs int, sizes ...int) ([]cost, error) {
	costs := make([]cost, len(sizes))
	seconds, mebibytes := make([][]float64, len(sizes)), make([][]float64, len(sizes))
	pathOf := func(i int) string { return filepath.Join(dir, fmt.Sprint("input", i)) }
	for i, size := range sizes {
		if err := writeInput(r, pathOf(i), size); err != nil {
			return nil, err
		}
	}
	for range runs {
		for i := range sizes {
			c, err := measureMean(r, pathOf(i), max(slices.Max(sizes)/max(sizes[i], 1), 1))
			if err != nil {
				return nil, err
			}
			seconds[i], mebibytes[i] = append(seconds[i], c.seconds), append(mebibytes[i], c.mebibytes)
			costs[i] = cost{c.input, rig.SpreadOf(seconds[i]).Median, rig.SpreadOf(mebibytes[i]).Median}
		}
	}
	return costs, nil
}

// measureMean lets a small file be read for as long as a large one. A single short
// read would fall wholly into a fast or a slow moment of a shared machine.
func measureMean(r reader, path string, reads int) (mean cost, err error) {
	for range reads {
		c, err := measureOnce(r, path)
		if err != nil {
			return cost{}, err
		}
		mean = cost{c.input, mean.seconds + c.seconds/float64(reads), mean.mebibytes + c.mebibytes/float64(reads)}
	}
	return mean, nil
}

// measureOnce reads in a process of its own, which starts cold as a user's does.
func measureOnce(r reader, path string) (cost, error) {
	self, selfErr := os.Executable()
	info, err := os.Stat(path)
	if err := errors.Join(selfErr, err); err != nil {
		return cost{}, err
	}
	p, err := rig.Start(rig.Anywhere, self, "-child", r.name, path)
	if err != nil {
		return cost{}, err
	}
	defer p.Kill()
	text, awaitErr := p.Await(`read in (\S+)\n`)
	peak, _ := p.PeakData() // 0 where the system does not tell
	took, err := time.ParseDuration(text)
	return cost{float64(info.Size()), took.Seconds(), float64(peak) / (1 << 20)}, cmp.Or(awaitErr, err)
}

func writeInput(r reader, path string, size int) error {
	f, err := os.Create(path)
	if err != nil {
		return err
	}
	w := bufio.NewWriterSize(f, 1<<20)
	r.write(w, size)
	return errors.Join(w.Flush(), f.Close())
}

// readOnce stays alive until its memory has been looked at.
func readOnce(name, path string) error {
	slog.SetDefault(slog.New(slog.DiscardHandler))
	for _, r := range append(readers(), idleReader) {
		if r.name != name {
			continue
		}
		start := time.Now()
		if err := r.read(path); err != nil {
			return err
		}
		fmt.Println("read in", time.Since(start))
		time.Sleep(time.Minute)
	}
	return nil
}
