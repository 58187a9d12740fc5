"""Formulas: their trees and operations, values, ranges, derivatives and sums of terms."""
