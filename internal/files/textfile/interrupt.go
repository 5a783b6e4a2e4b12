package textfile

import (
	"context"
	"io"
	"os"
)

// Interruptible returns a stream that fails once ctx is done, even while it waits on a pipe or a terminal.
func Interruptible(ctx context.Context, stream io.Reader) io.Reader {
	s := &interruptible{ctx: ctx, stream: stream}
	if file, ok := stream.(*os.File); ok {
		info, err := file.Stat()
		s.waits = err != nil || !info.Mode().IsRegular()
	}
	return s
}

type interruptible struct {
	ctx    context.Context
	stream io.Reader
	// waits is set if a read may block. It then fills buffer, which an abandoned read can go on using.
	waits  bool
	buffer []byte
}

func (s *interruptible) Read(p []byte) (int, error) {
	if err := s.ctx.Err(); err != nil {
		return 0, err
	}
	if !s.waits {
		return s.stream.Read(p)
	}
	if len(s.buffer) < len(p) {
		s.buffer = make([]byte, len(p))
	}
	var n int
	done := make(chan error, 1)
	go func() {
		var err error
		n, err = s.stream.Read(s.buffer[:len(p)])
		done <- err
	}()
	select {
	case err := <-done:
		return copy(p, s.buffer[:n]), err
	case <-s.ctx.Done():
		return 0, s.ctx.Err()
	}
}
