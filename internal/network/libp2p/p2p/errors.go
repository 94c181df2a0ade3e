package p2p

import (
	"errors"
	"fmt"
	"io"
	"net"

	"github.com/libp2p/go-libp2p/core/sec"
	"github.com/libp2p/go-yamux/v5"
	"github.com/quic-go/quic-go"

	"github.com/horizond/horizond/internal/crawl"
)

// WrongPeer is the class of an address at which another peer answers than the one that was named.
const WrongPeer crawl.Class = "wrong_peer"

// classify adds the class to those of the libraries' errors that [crawl.Classify] does not know.
func classify(err error) error {
	var class crawl.Class
	timeout, isNetError := errors.AsType[net.Error](err)
	transport, isQUICError := errors.AsType[*quic.TransportError](err)
	switch {
	case err == nil:
		return nil
	case is[sec.ErrPeerIDMismatch](err):
		class = WrongPeer
	case isNetError && timeout.Timeout():
		class = crawl.Timeout
	case errors.Is(err, yamux.ErrStreamReset), errors.Is(err, yamux.ErrSessionShutdown), is[*yamux.GoAwayError](err),
		errors.Is(err, io.ErrClosedPipe), is[*quic.StreamError](err), is[*quic.ApplicationError](err), is[*quic.StatelessResetError](err),
		isQUICError && transport.ErrorCode == quic.ConnectionRefused:
		class = crawl.Reset
	default:
		return err
	}
	return fmt.Errorf("%w: %w", class, err)
}

func is[E error](err error) bool {
	_, found := errors.AsType[E](err)
	return found
}
