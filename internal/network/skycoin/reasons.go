package skycoin

import (
	"errors"

	"github.com/horizond/horizond/internal/netutil/drops"
)

// Why a connection ends.
const (
	errVersion      drops.Reason = "version_mismatch"
	errIntroTimeout drops.Reason = "intro_timeout"
	errBanned       drops.Reason = "banned"
	errSelf         drops.Reason = "self"
	errDuplicate    drops.Reason = "duplicate"
	errIdle         drops.Reason = "idle"
	errNoIntro      drops.Reason = "not_introduced"
	errTooMany      drops.Reason = "per_address"
	errFull         drops.Reason = "full"
	errOtherChain   drops.Reason = "other_chain"
	errUserAgent    drops.Reason = "bad_user_agent"
	errLowPort      drops.Reason = "bad_port"
	errTooLarge     drops.Reason = "too_large"
	errSlowReader   drops.Reason = "slow_reader"
)

// What else is counted.
const (
	errAccept    drops.Reason = "accept_failed"
	errBadPeer   drops.Reason = "bad_address"
	errPeerQuota drops.Reason = "peer_quota"
	errTableFull drops.Reason = "table_full"
)

var disconnectCodes = map[drops.Reason]disconnectCode{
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
	drops.Malformed: codeError,
}

// disconnectFor returns the DISC that tells of err, or nil if there is none to send.
func disconnectFor(d dialect, err error) []byte {
	reason, _ := errors.AsType[drops.Reason](err)
	if code, told := disconnectCodes[reason]; told && d != dialect2014 {
		return disconnectMessage(code)
	}
	return nil
}

func earnsBan(err error) bool {
	return errors.Is(err, errIntroTimeout) || errors.Is(err, errSelf) || errors.Is(err, errNoIntro)
}
