// Package sampling draws rows by the classical designs, and estimates totals,
// means, shares and quantiles from them, with the variance that each design calls for.
//
// Draw takes any iterator and a Plan, and returns a Sample whose rows carry
// weights, the inverses of their inclusion probabilities. Sample.Estimate gives
// the figures with their intervals. Memory follows the sample, not the table.
//
// The designs are those of Olken and Rotem's survey of random sampling from
// databases, and Di Tria's adaptive rate.
package sampling
