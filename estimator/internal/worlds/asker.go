package worlds

import "github.com/nearcount/nearcount/oracle"

// An Asker carries a survey's queries with no checks and no paging.
type Asker struct{ *oracle.Budget }

// NewAsker allows at most budget calls to o.
func NewAsker(o oracle.Oracle, budget int) Asker { return Asker{oracle.NewBudget(o, budget)} }

// CanSend reports whether the budget allows another query now.
func (a Asker) CanSend() bool { return a.Left() > 0 }

// QueriesLeft is how many more the budget allows.
func (a Asker) QueriesLeft() int { return a.Left() }

// Receive returns the answer to the oldest query under way.
func (a Asker) Receive() (oracle.Answer, error) {
	_, answer, err := a.ReceiveQuery()
	return answer, err
}
