"""Returns to the project, and to its owners once a lender is paid."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from sizer.arrays import Floats
from sizer.errors import SolveError
from sizer.finance.debt import Loan, drawdown, life_cover, size_loan
from sizer.finance.returns import irr
from sizer.finance.tax import depreciation
from sizer.lifetime.ledger import Ledger
from sizer.site.debt import Debt

_MOST_ROUNDS = 2000


@dataclass(frozen=True)
class Financing:
    """A ledger with a loan."""

    ledger: Ledger
    terms: Debt
    loan: Loan

    @property
    def fee(self) -> float:
        return self.terms.fee_share * self.loan.amount

    @cached_property
    def _construction(self) -> tuple[Floats, Floats]:
        terms, amount = self.terms, self.loan.amount
        drawn, interest = drawdown(
            amount, self.ledger.finance.construction_shares, terms.interest_rate
        )
        return drawn, interest + amount * terms.interest_rate * terms.construction_months / 24

    @property
    def construction_interest(self) -> float:
        return float(self._construction[1].sum())

    @property
    def reserve(self) -> Floats:
        """The reserve account at the end of years 0..N."""
        return np.append(self.loan.service, 0) * self.terms.reserve_months / 12

    @property
    def reserve_interest(self) -> Floats:
        return self.reserve[:-1] * self.terms.reserve_interest_rate

    @property
    def uses(self) -> dict[str, float]:
        """What must be funded by year 0."""
        return {
            "capex": float(self.ledger.ownership.purchases[0]),
            "fee": self.fee,
            "construction_interest": self.construction_interest,
            "reserve_account": float(self.reserve[0]),
        }

    @property
    def geared_sum(self) -> float:
        """What the gearing is a share of."""
        uses = self.uses
        total = uses["capex"] if self.terms.gearing_on == "capex" else sum(uses.values())
        return total - self.ledger.ownership.grant

    @cached_property
    def tax(self) -> Floats:
        """With interest deducted."""
        ledger, finance = self.ledger, self.ledger.finance
        added = np.append(self.construction_interest, np.zeros(finance.years))
        capitalised = depreciation(added, finance.depreciation_schedule)
        deducted = self.loan.interest + capitalised * self.terms.capitalise_interest
        return ledger.tax_on(ledger.profit - deducted + self.reserve_interest)

    @property
    def provision(self) -> Floats:
        """Each part's replacement, set aside evenly over that part's life, as lenders ask."""
        provision = np.zeros(self.ledger.finance.years)
        for purchases in self.ledger.ownership.by_part:
            for start, end in pairwise([0, *(np.flatnonzero(purchases[1:]) + 1).tolist()]):
                provision[start:end] += purchases[end] / (end - start)
        return provision

    @property
    def available(self) -> Floats:
        """Cash available for debt service."""
        return self.ledger.ebitda - self.provision - self.tax * (self.terms.cfads == "after_tax")

    @property
    def dscr(self) -> Floats:
        """By year; NaN where nothing is due."""
        service = self.loan.service
        return np.divide(
            self.available, service, out=np.full(len(service), np.nan), where=service > 0
        )

    @property
    def llcr(self) -> Floats:
        """By year; NaN where nothing is owed."""
        return life_cover(self.available, self.loan, self.terms.interest_rate, self.terms.years)

    @property
    def equity_outlays(self) -> Floats:
        """What the owners put in, in the years up to year 0."""
        drawn, interest = self._construction
        paid = self.ledger.outlays - drawn + interest
        return np.append(paid[:-1], paid[-1] + self.fee + self.reserve[0])

    @property
    def equity_cash_flow(self) -> Floats:
        """What they take out in each operating year."""
        from_reserve = self.reserve_interest - np.diff(self.reserve)
        return self.ledger.cash_before_tax - self.tax - self.loan.service + from_reserve

    @property
    def equity_flows(self) -> Floats:
        """Both together."""
        return np.append(-self.equity_outlays, self.equity_cash_flow)


def project_flows(ledger: Ledger) -> Floats:
    """The payments as they fall, from the first year of construction."""
    return np.append(-ledger.outlays, ledger.cash_flow)


def project_irr(ledger: Ledger) -> float | None:
    """It does not depend on the discount rate."""
    return irr(project_flows(ledger))


def contracted_share(ledger: Ledger) -> Floats:
    """By year: how much of the additions' net income has a price that a contract fixes."""
    income = ledger.trading.net - ledger.baseline.net
    fixed = np.broadcast_to(ledger.trading.contracted - ledger.baseline.contracted, income.shape)
    return np.clip(np.divide(fixed, income, out=np.zeros(len(income)), where=income > 0), 0, 1)


def required_cover(terms: Debt, cases: Mapping[str, Ledger]) -> dict[str, Floats]:
    """By yield case and year. Costs are shared between the two kinds of income by their size."""
    ones = np.ones(cases["p50"].finance.years)
    found: dict[str, Floats] = {case: dscr * ones for case, dscr in terms.other_cases.items()}
    if terms.dscr:
        share = contracted_share(cases[terms.case]) if terms.merchant_dscr else ones
        blended = 1 / (share / terms.dscr + (1 - share) / (terms.merchant_dscr or 1))
        found[terms.case] = np.maximum(blended, found.get(terms.case, 0))
    return found


def finance(ledger: Ledger, terms: Debt, lower: Mapping[str, Ledger]) -> Financing:
    """Size the loan on P50 and the `lower` yields, and apply it to P50.

    Its interest lowers the tax, which raises the cash that it is sized on, so this is iterated.
    """
    cases, nothing = {**lower, "p50": ledger}, np.zeros(ledger.finance.years)
    covers, loan = required_cover(terms, cases), Loan(0.0, nothing, nothing)
    for _ in range(_MOST_ROUNDS):
        carried = [Financing(cases[case], terms, loan).available / c for case, c in covers.items()]
        cap = terms.gearing * Financing(ledger, terms, loan).geared_sum
        earlier, loan = loan, size_loan(
            np.min(carried, axis=0) if covers else nothing, cap, terms.interest_rate, terms.years,
            1.0 if covers else None, terms.repayment == "sculpted",
        )  # fmt: skip
        if np.abs(loan.service - earlier.service).max() <= 1e-12 * max(cap, 1):
            return Financing(ledger, terms, loan)
    raise SolveError(
        "finance.debt: the loan does not settle, as it has to fund its own fee, interest and "
        "reserve account. Lower `gearing`, or give `gearing_on: capex`."
    )
