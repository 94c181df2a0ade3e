package seeds

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"

	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/text/textfile"
)

// Parser returns the nodes that one seed stands for, in a network whose seeds are
// more than host:port. A failure of a name server must wrap a [net.DNSError].
type Parser func(ctx context.Context, text string) ([]node.Node, error)

// LoadNodes reads a file of such seeds: one a line, the answering nodes of a
// crawl's output, or the given format unless that is nil.
func LoadNodes(ctx context.Context, path string, format *FileFormat, parse Parser) ([]node.Node, error) {
	return textfile.ReadFile(path, func(r io.Reader) ([]node.Node, error) {
		l := nodeList{parse: parse, failure: errEmpty}
		buffered := bufio.NewReader(r)
		start, _ := buffered.Peek(512) // the next read fails alike
		var err error
		if format != nil && format.Recognise(start) {
			err = l.readFormat(ctx, buffered, format)
		} else {
			err = l.readLines(ctx, buffered)
		}
		if err == nil && len(l.nodes) == 0 {
			err = l.failure
		}
		return l.nodes, err
	})
}

type nodeList struct {
	parse   Parser
	nodes   []node.Node
	failure error // of the last seed that was left out
}

func (l *nodeList) leaveOut(err error) {
	l.failure = err
	slog.Warn("seed left out", "error", err)
}

// readFormat leaves out entries that are bad or stale, since a program wrote them.
func (l *nodeList) readFormat(ctx context.Context, r io.Reader, format *FileFormat) error {
	texts, err := format.Hosts(r)
	for i, text := range texts {
		nodes, err := l.parse(ctx, text)
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if err != nil {
			l.leaveOut(fmt.Errorf("entry %d, %.80q: %w", i+1, text, err))
		}
		l.nodes = append(l.nodes, nodes...)
	}
	return err
}

// readLines takes from each line the first field that is a seed. The first line may be a header.
func (l *nodeList) readLines(ctx context.Context, r io.Reader) error {
	lines := 0
	return record.Scan(r, func(rec record.Record) error {
		if rec.Status.Alive() {
			l.nodes = append(l.nodes, rec.Node())
		}
		return nil
	}, func(line textfile.Line) error {
		lines++
		var first error
		for _, field := range line.AppendFields(nil) {
			nodes, err := l.parse(ctx, string(field))
			if err == nil || ctx.Err() != nil {
				l.nodes = append(l.nodes, nodes...)
				return ctx.Err()
			}
			if first == nil {
				first = line.Errorf("%w", err)
			}
		}
		if first != nil && (lines == 1 || errors.As(first, new(*net.DNSError))) {
			l.leaveOut(first)
			return nil
		}
		return first
	})
}
