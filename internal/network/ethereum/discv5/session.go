package discv5

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/sha256"
	"errors"
	"slices"

	"github.com/horizond/horizond/internal/network/ethereum/enr"
	"github.com/horizond/horizond/internal/network/ethereum/keys"
)

const keySize = 16

// Session holds the keys between two nodes.
type Session struct {
	self, peer        keys.ID
	writeKey, readKey [keySize]byte
}

// NewSession returns a session with random keys. The peer cannot open its packets, and answers them with a WHOAREYOU.
func NewSession(self, peer keys.ID) Session {
	return Session{self, peer, [keySize]byte(keys.Random(keySize)), [keySize]byte(keys.Random(keySize))}
}

// Seal returns an ordinary packet that holds m.
func (s Session) Seal(m Message) (datagram []byte, nonce Nonce) {
	salt := randomSalt()
	return s.seal(salt, Ordinary, s.self[:], m), salt.nonce
}

func (s Session) seal(salt salt, flag Flag, auth []byte, m Message) []byte {
	header := salt.header(flag, auth)
	return masked(s.peer, header, newGCM(s.writeKey).Seal(nil, salt.nonce[:], m.encode(), header))
}

// Open returns the message in p. Success proves that the peer holds the key of its ID.
func (s Session) Open(p Packet) (Message, error) {
	plain, err := newGCM(s.readKey).Open(nil, p.Nonce[:], p.sealed, p.Header)
	if err != nil || p.Source != s.peer {
		return Message{}, errors.New("the packet is not of this session")
	}
	return parseMessage(plain)
}

func newGCM(key [keySize]byte) cipher.AEAD {
	block, _ := aes.NewCipher(key[:]) // these fail only for wrong sizes
	gcm, _ := cipher.NewGCM(block)
	return gcm
}

// Initiate answers the peer's WHOAREYOU. It returns a new session, and the handshake packet that carries m.
func Initiate(self *keys.Private, own *enr.Record, peer keys.Public, whoAreYou Packet, m Message) (Session, []byte) {
	return initiate(self, keys.Generate(), randomSalt(), own, peer, whoAreYou, m)
}

func initiate(self, ephemeral *keys.Private, salt salt, own *enr.Record, peer keys.Public, whoAreYou Packet,
	m Message,
) (Session, []byte) {
	s := Session{self: self.ID, peer: peer.ID()}
	s.writeKey, s.readKey = deriveKeys(ephemeral.Agree(peer), whoAreYou.Header, s.self, s.peer)
	public := ephemeral.Public.Compressed()
	signature := self.Sign(identityProof(whoAreYou.Header, public, s.peer))[:keys.SignatureSize]
	auth := slices.Concat(s.self[:], []byte{byte(len(signature)), byte(len(public))}, signature, public)
	if whoAreYou.knownSeq < own.Seq {
		auth = append(auth, own.Encoded...)
	}
	return s, s.seal(salt, Handshake, auth, m)
}

// Accept checks a handshake packet against the challenge that was sent, and returns the session that opens it.
func Accept(self *keys.Private, challenge []byte, p Packet) (Session, error) {
	record, err := enr.Parse(p.record) // which [Challenge] always asks for
	if err != nil {
		return Session{}, err
	}
	ephemeral, err := keys.ParsePublic(p.ephemeral)
	if err != nil {
		return Session{}, err
	}
	s := Session{self: self.ID, peer: record.Key.ID()}
	s.readKey, s.writeKey = deriveKeys(self.Agree(ephemeral), challenge, s.peer, s.self)
	return s, record.Key.Verify(identityProof(challenge, p.ephemeral, self.ID), p.signature)
}

func deriveKeys(secret, challenge []byte, initiator, recipient keys.ID) (initiatorKey, recipientKey [keySize]byte) {
	info := "discovery v5 key agreement" + string(initiator[:]) + string(recipient[:])
	data, _ := hkdf.Key(sha256.New, secret, challenge, info, 2*keySize) // fails only for a far greater length
	return [keySize]byte(data), [keySize]byte(data[keySize:])
}

func identityProof(challenge, ephemeral []byte, recipient keys.ID) [32]byte {
	return sha256.Sum256(slices.Concat([]byte("discovery v5 identity proof"), challenge, ephemeral, recipient[:]))
}
