package textfile

import (
	"archive/zip"
	"fmt"
)

// Shapes and sheets deflate to no less than about a fiftieth, so a large member that does maxSwell times better is a bomb.
const maxSwell, smallMember = 200, 16 << 20

// CheckSwell refuses a member of a zip that would take far longer to read than the zip's size suggests.
func CheckSwell(member *zip.File) error {
	if size := member.UncompressedSize64; size > smallMember && size/maxSwell > member.CompressedSize64 {
		return fmt.Errorf("it unpacks to more than the limit of %d times its size", maxSwell)
	}
	return nil
}
