// Package keys holds the identity of an Ethereum node: a secp256k1 key, and the ID that is its hash.
package keys

import (
	"crypto/rand"
	"encoding/hex"
	"errors"

	"github.com/decred/dcrd/dcrec/secp256k1/v4"
	"github.com/decred/dcrd/dcrec/secp256k1/v4/ecdsa"
	"golang.org/x/crypto/sha3"
)

const (
	// SignatureSize is the size of r and s together.
	SignatureSize = 64
	// RecoverableSize is the size of a signature that ends in its recovery ID.
	RecoverableSize = SignatureSize + 1
	// compactOffset is what package ecdsa adds to the recovery ID, which it puts first.
	compactOffset = 27
)

var (
	errKey       = errors.New("the public key is not a point of secp256k1")
	errSignature = errors.New("the signature is invalid")
)

// Keccak returns the Keccak-256 hash of the parts in a row. It differs from SHA3-256.
func Keccak(parts ...[]byte) (sum [32]byte) {
	hash := sha3.NewLegacyKeccak256()
	for _, part := range parts {
		hash.Write(part)
	}
	hash.Sum(sum[:0])
	return sum
}

// ID is a node's place in the DHT.
type ID [32]byte

// String returns 64 hex digits.
func (id ID) String() string { return hex.EncodeToString(id[:]) }

// Public is a public key, as its coordinates x and y.
type Public [64]byte

// ParsePublic reads a key of 64 bytes, or a compressed one of 33.
func ParsePublic(b []byte) (Public, error) {
	if len(b) == len(Public{}) {
		b = append([]byte{secp256k1.PubKeyFormatUncompressed}, b...)
	} else if len(b) != secp256k1.PubKeyBytesLenCompressed {
		return Public{}, errKey
	}
	key, err := secp256k1.ParsePubKey(b)
	if err != nil {
		return Public{}, errKey
	}
	return publicOf(key), nil
}

func publicOf(key *secp256k1.PublicKey) Public { return Public(key.SerializeUncompressed()[1:]) }

func (p Public) point() *secp256k1.PublicKey {
	var x, y secp256k1.FieldVal
	x.SetByteSlice(p[:32])
	y.SetByteSlice(p[32:])
	return secp256k1.NewPublicKey(&x, &y)
}

// ID returns the hash of the key.
func (p Public) ID() ID { return Keccak(p[:]) }

// Compressed returns the form of 33 bytes.
func (p Public) Compressed() []byte { return p.point().SerializeCompressed() }

// Verify checks a signature of [SignatureSize] bytes. As in Ethereum's clients, s must be the
// lower of its two values, so that nobody can make a second signature out of a first.
func (p Public) Verify(hash [32]byte, signature []byte) error {
	var r, s secp256k1.ModNScalar
	if len(signature) != SignatureSize || r.SetByteSlice(signature[:32]) || s.SetByteSlice(signature[32:]) ||
		s.IsOverHalfOrder() || !ecdsa.NewSignature(&r, &s).Verify(hash[:], p.point()) {
		return errSignature
	}
	return nil
}

// Recover returns the key that made a signature of [RecoverableSize] bytes.
func Recover(hash [32]byte, signature []byte) (Public, error) {
	if len(signature) != RecoverableSize || signature[SignatureSize] > 3 {
		return Public{}, errSignature
	}
	compact := append([]byte{compactOffset + signature[SignatureSize]}, signature[:SignatureSize]...)
	key, _, err := ecdsa.RecoverCompact(compact, hash[:])
	if err != nil {
		return Public{}, errSignature
	}
	return publicOf(key), nil
}

// Private is a private key, with its public key and ID worked out once.
type Private struct {
	Public Public
	ID     ID
	key    *secp256k1.PrivateKey
}

// FromSecret returns the key with the given scalar.
func FromSecret(secret [32]byte) *Private {
	key := secp256k1.PrivKeyFromBytes(secret[:])
	public := publicOf(key.PubKey())
	return &Private{Public: public, ID: public.ID(), key: key}
}

// Generate returns a random key.
func Generate() *Private { return FromSecret([32]byte(Random(32))) }

// Random returns unpredictable bytes.
func Random(size int) []byte {
	b := make([]byte, size)
	rand.Read(b)
	return b
}

// Sign returns a signature of [RecoverableSize] bytes.
func (k *Private) Sign(hash [32]byte) []byte {
	compact := ecdsa.SignCompact(k.key, hash[:], false)
	return append(compact[1:], compact[0]-compactOffset)
}

// Agree returns the compressed point that Diffie-Hellman gives with a key from [ParsePublic] or [Recover].
func (k *Private) Agree(other Public) []byte {
	var point, shared secp256k1.JacobianPoint
	other.point().AsJacobian(&point)
	secp256k1.ScalarMultNonConst(&k.key.Key, &point, &shared)
	shared.ToAffine()
	return secp256k1.NewPublicKey(&shared.X, &shared.Y).SerializeCompressed()
}
