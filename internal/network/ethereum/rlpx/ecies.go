package rlpx

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"io"
	"slices"

	"github.com/horizond/horizond/internal/network/ethereum/keys"
)

// A handshake message is size(2) || 0x04 || key(64) || IV(16) || ciphertext || MAC(32).
const (
	keyStart  = 2 + 1
	ivStart   = keyStart + len(keys.Public{})
	textStart = ivStart + aes.BlockSize
	// padding makes a message longer than those from before EIP-8, which is how old clients tell them apart.
	padding = 200
)

var errHandshake = errors.New("the RLPx handshake cannot be decrypted")

// encrypt returns a handshake message that only the holder of key can read.
func encrypt(key keys.Public, plain []byte) []byte {
	plain = append(plain, make([]byte, padding)...)
	ephemeral := keys.Generate()
	size := binary.BigEndian.AppendUint16(nil, uint16(textStart-2+len(plain)+sha256.Size))
	message := slices.Concat(size, []byte{4}, ephemeral.Public[:], keys.Random(aes.BlockSize), plain)
	stream, mac := eciesKeys(ephemeral.Agree(key), message)
	stream.XORKeyStream(message[textStart:], plain)
	return append(message, mac(message)...)
}

// receive reads a handshake message. It returns the content, and the message as it came.
func receive(r io.Reader, self *keys.Private) (plain, message []byte, err error) {
	message = make([]byte, 2)
	if _, err := io.ReadFull(r, message); err != nil {
		return nil, nil, err
	}
	size := int(binary.BigEndian.Uint16(message))
	if 2+size < textStart+sha256.Size || size > maxMessage {
		return nil, nil, errHandshake
	}
	message = append(message, make([]byte, size)...)
	if _, err := io.ReadFull(r, message[2:]); err != nil {
		return nil, nil, err
	}
	ephemeral, err := keys.ParsePublic(message[keyStart:ivStart])
	if err != nil {
		return nil, nil, errHandshake
	}
	stream, mac := eciesKeys(self.Agree(ephemeral), message)
	end := len(message) - sha256.Size
	if !hmac.Equal(mac(message[:end]), message[end:]) {
		return nil, nil, errHandshake
	}
	plain = make([]byte, end-textStart)
	stream.XORKeyStream(plain, message[textStart:end])
	return plain, message, nil
}

// eciesKeys returns the cipher for message, and the function that gives the MAC of all that precedes it.
func eciesKeys(sharedPoint, message []byte) (cipher.Stream, func(message []byte) []byte) {
	material := sha256.Sum256(append([]byte{0, 0, 0, 1}, sharedPoint[1:]...)) // one round of NIST's concatenation KDF
	macKey := sha256.Sum256(material[16:])
	return cipher.NewCTR(newAES(material[:16]), message[ivStart:textStart]), func(message []byte) []byte {
		mac := hmac.New(sha256.New, macKey[:])
		mac.Write(message[ivStart:])
		mac.Write(message[:2])
		return mac.Sum(nil)
	}
}

func newAES(key []byte) cipher.Block {
	block, _ := aes.NewCipher(key) // fails only for a wrong key size
	return block
}
