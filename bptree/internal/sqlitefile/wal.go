package sqlitefile

import (
	"bufio"
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"io/fs"
	"maps"
	"os"

	"github.com/nearcount/nearcount/bptree/internal/pagefile"
	"github.com/nearcount/nearcount/internal/fault"
)

const (
	// WALHeaderSize is the length of a write-ahead log that holds no frame.
	WALHeaderSize   = 32
	frameHeaderSize = 24
	// walMagic has its low bit set if the checksums are big-endian.
	walMagic = 0x377f0682
	// JournalMagic starts a rollback journal whose write may have reached the database.
	JournalMagic = "\xd9\xd5\x05\xf9\x20\xa1\x63\xd7"
)

// WALMagics are the two ways in which a write-ahead log starts.
var WALMagics = []string{string(be.AppendUint32(nil, walMagic)), string(be.AppendUint32(nil, walMagic|1))}

// A wal is a write-ahead log as of its last commit.
type wal struct {
	file     *os.File
	header   []byte
	pageSize int
	// offsets says where the newest committed copy of each page lies.
	offsets map[uint32]int64
	// pages is the database's size after the last commit.
	pages int64
}

// DetectWAL reports whether a file starts as a write-ahead log does.
func DetectWAL(head []byte) bool {
	return len(head) >= WALHeaderSize && be.Uint32(head)&^1 == walMagic
}

// openBeside opens a database's side file. It returns nil if there is none, or an empty one.
func openBeside(path string) (*os.File, error) {
	info, err := os.Stat(path)
	if errors.Is(err, fs.ErrNotExist) || err == nil && (info.Size() == 0 || !info.Mode().IsRegular()) {
		return nil, nil
	}
	file, err := os.Open(path)
	return file, fault.Input(err)
}

func refuseHotJournal(path string) error {
	file, err := openBeside(path + "-journal")
	if file == nil {
		return err
	}
	head := make([]byte, len(JournalMagic))
	_, err = io.ReadFull(file, head)
	hot := err == nil && string(head) == JournalMagic
	if err := file.Close(); err != nil || !hot {
		return err
	}
	return fault.Inputf("its -journal file shows a write under way or interrupted: wait for the writer, " +
		"or query the database once with sqlite3, which rolls the write back")
}

// The bytes that a writer locks before it changes the file, and until it commits. They are SQLite's range for shared locks.
const sharedFirst, sharedSize = 1<<30 + 2, 510

// refuseOpenWrite finds a write that leaves no journal on disk, as under journal_mode MEMORY or OFF.
func refuseOpenWrite(local *pagefile.Local) error {
	if !local.WriteLocked(sharedFirst, sharedSize) {
		return nil
	}
	return fault.Inputf("a program has locked it for writing, so it may hold changes that are not committed: " +
		"wait for the writer, or use a copy made with VACUUM INTO")
}

// openWAL returns nil if there is no log, or no commit in it.
func openWAL(ctx context.Context, path string, pageSize int) (*wal, error) {
	file, err := openBeside(path + "-wal")
	if file == nil {
		return nil, err
	}
	w := &wal{file: file, pageSize: pageSize, offsets: map[uint32]int64{}}
	if err := w.scan(ctx, bufio.NewReaderSize(file, 1<<16)); err != nil || w.pages == 0 {
		return nil, errors.Join(err, file.Close())
	}
	return w, nil
}

// scan indexes the frames as SQLite's recovery does: up to the last commit before
// the first frame whose salt or running checksum fails.
func (w *wal) scan(ctx context.Context, log io.Reader) error {
	w.header = make([]byte, WALHeaderSize)
	if _, err := io.ReadFull(log, w.header); err != nil {
		return unlessEnd(err)
	}
	sum := checksum{order: binary.LittleEndian}
	if w.header[3]&1 == 1 {
		sum.order = binary.BigEndian
	}
	sum.add(w.header[:24])
	if !DetectWAL(w.header) || !sum.equals(w.header[24:]) {
		return nil
	}
	if size := be.Uint32(w.header[8:]); int(size) != w.pageSize {
		return fault.Inputf("its -wal file has pages of %d bytes, not %d, so it belongs to another database", size, w.pageSize)
	}

	pending := map[uint32]int64{}
	frame := make([]byte, frameHeaderSize+w.pageSize)
	for offset := int64(WALHeaderSize); ctx.Err() == nil; offset += int64(len(frame)) {
		if _, err := io.ReadFull(log, frame); err != nil {
			return unlessEnd(err)
		}
		sum.add(frame[:8])
		sum.add(frame[frameHeaderSize:])
		number, pagesAfterCommit := be.Uint32(frame), be.Uint32(frame[4:])
		if number == 0 || !bytes.Equal(frame[8:16], w.header[16:24]) || !sum.equals(frame[16:]) {
			return nil
		}
		pending[number] = offset + frameHeaderSize
		if pagesAfterCommit != 0 {
			maps.Copy(w.offsets, pending)
			pending = map[uint32]int64{}
			w.pages = int64(pagesAfterCommit)
		}
	}
	return ctx.Err()
}

func unlessEnd(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return nil
	}
	return err
}

// page is a pagefile.Pager's Overlay.
func (w *wal) page(index int64) ([]byte, error) {
	offset, ok := w.offsets[uint32(index+1)]
	if !ok {
		return nil, nil
	}
	return w.readAt(offset, w.pageSize)
}

func (w *wal) readAt(offset int64, n int) ([]byte, error) {
	data := make([]byte, n)
	_, err := w.file.ReadAt(data, offset)
	if errors.Is(err, io.EOF) {
		err = pagefile.ErrChanged
	}
	return data, err
}

func (w *wal) unchanged() error {
	header, err := w.readAt(0, WALHeaderSize)
	if err == nil && !bytes.Equal(header, w.header) {
		return pagefile.ErrChanged
	}
	return err
}

type checksum struct {
	order binary.ByteOrder
	a, b  uint32
}

func (c *checksum) add(data []byte) {
	for ; len(data) >= 8; data = data[8:] {
		c.a += c.order.Uint32(data) + c.b
		c.b += c.order.Uint32(data[4:]) + c.a
	}
}

func (c *checksum) equals(stored []byte) bool {
	return c.a == be.Uint32(stored) && c.b == be.Uint32(stored[4:])
}
