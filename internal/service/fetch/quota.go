package fetch

import (
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
	"path/filepath"
	"time"
)

// charge counts one request against a host's quota for the UTC day.
//
// The count is the length of a file that grows by a byte a request. Appends are
// atomic, so it holds across runs, across processes and through a crash.
func charge(host string, quota int, now time.Time) error {
	count, err := tally(host, int64(quota), now)
	if err != nil {
		return fmt.Errorf("keeping count of the daily quota: %w", err)
	}
	if count > int64(quota) {
		return fmt.Errorf("%w: %s has had its %d requests for today, and the count starts again at midnight UTC", ErrQuota, host, quota)
	}
	return nil
}

// tally returns the number of this request in the day. One past the quota is not recorded.
func tally(host string, quota int64, now time.Time) (count int64, err error) {
	dir, err := os.UserCacheDir()
	if err != nil {
		return 0, err
	}
	dir = filepath.Join(dir, Agent, "quota")
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return 0, err
	}
	name := now.UTC().Format(time.DateOnly) + "_" + url.QueryEscape(host)
	file, err := os.OpenFile(filepath.Join(dir, name), os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o600)
	if err != nil {
		return 0, err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	if count, err = file.Seek(0, io.SeekEnd); err != nil || count >= quota {
		return count + 1, err
	}
	if _, err := file.WriteString("."); err != nil {
		return 0, err
	}
	return file.Seek(0, io.SeekCurrent)
}
