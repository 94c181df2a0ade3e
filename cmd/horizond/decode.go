package main

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"strings"
	"time"

	"github.com/horizond/horizond/internal/decode"
	"github.com/horizond/horizond/internal/network/all"
)

type decodeCmd struct {
	Input   []string       `arg:"" optional:"" name:"file|hex" help:"A file, or the hex itself. With none, or -, stdin is read."`
	Network decodedNetwork `default:"auto" predictor:"network" placeholder:"NAME" help:"Protocol: ${networks} (default: told from the first bytes)."`
	jsonFlag
}

func (*decodeCmd) Help() string {
	return "Takes a pcap or pcapng file, raw bytes, hex, a byte array from source code, or a dump by xxd, hexdump -C, tcpdump -x or Wireshark.\n\n" +
		"Example: horizond decode 0e000000 494e5452 78563412 a616 01000000"
}

func (c *decodeCmd) Run(ctx context.Context, log *slog.Logger) error {
	if len(c.Input) == 0 && isTerminal(os.Stdin) {
		fmt.Fprintln(os.Stderr, "Paste the hex, then press Ctrl-D on an empty line.")
	}
	capture, err := unlessInterrupted(ctx, c.read)
	if err != nil || ctx.Err() != nil {
		return err
	}
	if n := len(capture.Skipped); n > 0 {
		log.Warn("skipped lines that are no part of the dump", "count", n, "first", capture.Skipped[0])
	}
	for _, warning := range capture.Warnings {
		log.Warn(warning)
	}
	out := bufio.NewWriter(os.Stdout)
	fault := c.print(ctx, out, capture)
	return errors.Join(out.Flush(), fault)
}

// unlessInterrupted returns early if ctx ends, as a read of stdin cannot be made to.
func unlessInterrupted(ctx context.Context, read func() (decode.Capture, error)) (decode.Capture, error) {
	var capture decode.Capture
	done := make(chan error, 1)
	go func() {
		var err error
		capture, err = read()
		done <- err
	}()
	select {
	case err := <-done:
		return capture, err
	case <-ctx.Done():
		return decode.Capture{}, nil
	}
}

func (c *decodeCmd) read() (decode.Capture, error) {
	input, protocols := strings.Join(c.Input, " "), all.Networks.Decoders()
	if input == "" || input == "-" {
		return decode.Read(os.Stdin, protocols...)
	}
	f, openErr := os.Open(input)
	if openErr != nil {
		capture, err := decode.Read(strings.NewReader(input), protocols...)
		if err != nil {
			err = fmt.Errorf("the argument is neither a file to read (%w) nor hex: %w", errors.Unwrap(openErr), err)
		}
		return capture, err
	}
	defer f.Close()
	capture, err := decode.Read(f, protocols...)
	if err != nil {
		err = fmt.Errorf("%s: %w", input, err)
	}
	return capture, err
}

// print writes each message as it is decoded, and returns the first fault.
func (c *decodeCmd) print(ctx context.Context, out io.Writer, capture decode.Capture) (fault error) {
	separator, parts, part := "", len(capture.Parts), 0
	if c.JSON {
		fmt.Fprint(out, "[")
		defer fmt.Fprintln(out, "]")
	}
	for m := range capture.Messages(c.Network.decoders()) {
		if ctx.Err() != nil {
			break
		}
		fmt.Fprint(out, separator)
		if c.JSON {
			encoded, _ := json.Marshal(m) // it holds only strings, numbers and a time in range
			_, _ = out.Write(encoded)
			separator = ",\n"
		} else {
			if o := m.Origin; o != nil && m.Part != part {
				fmt.Fprintf(out, "part %d: %s from %s to %s, %s\n\n", m.Part, o.Transport, o.From, o.To, o.Time.Format(time.RFC3339Nano))
			}
			part = m.Part
			printDecoded(out, m, parts)
			separator = "\n"
		}
		if m.Error != nil && fault == nil {
			fault = fmt.Errorf("%s: %s", placeOf(m, m.Error.Offset, parts), m.Error.Reason)
		}
	}
	return fault
}

func placeOf(m decode.Message, offset, parts int) string {
	place := fmt.Sprintf("offset %d (0x%x)", offset, offset)
	if m.Inflated {
		place = "inflated " + place
	}
	if parts > 1 {
		place = fmt.Sprintf("part %d, %s", m.Part, place)
	}
	return place
}

func printDecoded(out io.Writer, m decode.Message, parts int) {
	const hexWidth, maxNameWidth = 16, 32
	fmt.Fprintf(out, "%s: %d bytes at %s\n", strings.TrimSpace(m.Network+" "+m.Name), m.Size, placeOf(m, m.Offset, parts))
	nameWidth := 0
	for _, f := range m.Fields {
		nameWidth = max(nameWidth, min(len(f.Name), maxNameWidth))
	}
	for _, f := range m.Fields {
		if len(f.Hex) > hexWidth {
			f.Hex = f.Hex[:hexWidth-2] + ".."
		}
		line := fmt.Sprintf("%6d  %-*s  %-*s  %s", f.Offset, hexWidth, f.Hex, nameWidth, f.Name, f.Value)
		fmt.Fprintln(out, strings.TrimRight(line, " "))
	}
	if m.Error != nil {
		fmt.Fprintf(out, "%6d  error: %s\n", m.Error.Offset, m.Error.Reason)
	}
}
