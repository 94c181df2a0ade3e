package skycoin

import (
	"errors"

	"github.com/horizond/horizond/internal/tally"
)

// Why a connection ends.
const (
	errVersion      tally.Reason = "version_mismatch"
	errIntroTimeout tally.Reason = "intro_timeout"
	errBanned       tally.Reason = "banned"
	errSelf         tally.Reason = "self"
	errDuplicate    tally.Reason = "duplicate"
	errIdle         tally.Reason = "idle"
	errNoIntro      tally.Reason = "not_introduced"
	errTooMany      tally.Reason = "per_address"
	errFull         tally.Reason = "full"
	errOtherChain   tally.Reason = "other_chain"
	errUserAgent    tally.Reason = "bad_user_agent"
	errLowPort      tally.Reason = "bad_port"
	errTooLarge     tally.Reason = "too_large"
	errSlowReader   tally.Reason = "slow_reader"
)

// What else is counted.
const (
	errAccept    tally.Reason = "accept_failed"
	errBadPeer   tally.Reason = "bad_address"
	errPeerQuota tally.Reason = "peer_quota"
	errTableFull tally.Reason = "table_full"
)

var disconnectCodes = map[tally.Reason]Code{
	errVersion:      codeVersion,
	errIntroTimeout: codeIntroTimeout,
	errBanned:       codeBanned,
	errSelf:         codeSelf,
	errDuplicate:    codeDuplicate,
	errIdle:         codeIdle,
	errNoIntro:      codeNoIntro,
	errTooMany:      codeTooMany,
	errFull:         codeFull,
	errOtherChain:   codePublicKey,
	errUserAgent:    codeUserAgent,
	errLowPort:      codeError,
	errTooLarge:     codeError,
	tally.Malformed: codeError,
}

// farewell returns the DISC that tells of err, or nil if there is none to send.
func farewell(d Dialect, err error) []byte {
	reason, _ := errors.AsType[tally.Reason](err)
	if code, told := disconnectCodes[reason]; told && d != Dialect2014 {
		return disconnectMessage(code)
	}
	return nil
}

func earnsBan(err error) bool {
	return errors.Is(err, errIntroTimeout) || errors.Is(err, errSelf) || errors.Is(err, errNoIntro)
}
