"""How the files of a form would be read, shown as soon as they are chosen."""

import asyncio
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from nicegui import ui

from headrace.console.pages.command_form import CommandForm
from headrace.console.pages.controls import Message, box, choice_input, field, tag, text_table
from headrace.console.pages.frame import FOLLOW_S, reported
from headrace.console.request import Request
from headrace.console.state import ConsoleState
from headrace.console.wording import reworded
from headrace.core.account import Account, Alternative, Choice
from headrace.report.tables import listing_table

#: A logger's file may have hundreds of columns. The report lists them all.
_MOST_ROWS = 60


class AccountView:
    """Follows a command's form, and changes its fields when another reading is chosen."""

    def __init__(self, state: ConsoleState, command: str, form: CommandForm) -> None:
        self._state, self._command, self._form = state, command, form
        self._message, self._body = Message(), box("account")
        self._shown: Request | None = None
        ui.timer(FOLLOW_S, self._follow)

    async def _follow(self) -> None:
        request = Request(self._command, self._form.filled_in()).reading()
        if request == self._shown:
            return
        self._shown = request
        self._body.clear()
        with reported(self._state, self._message):
            self._message.show("Reading…" if request.values else "", "busy")
            accounts = await asyncio.to_thread(request.accounts, self._state.folder)
            self._message.show("")
            with self._body:
                for account in accounts:
                    self._account(account)

    def _account(self, account: Account) -> None:
        if not (account.rows or account.columns or account.choices or account.quality.messages):
            return
        tag("h1", f"How {account.file} is read")
        if account.rows:
            tag("p", f"{account.rows_used} rows are used. The format: {account.format}.")
        for message in account.quality.messages:
            tag("p", reworded(message, self._state.folder), f"message {account.quality.level}")
        for choice in account.choices:
            self._choice(choice)
        for listing in replace(account, choices=()).listings():
            note = f"The first {_MOST_ROWS}." * (len(listing.rows) > _MOST_ROWS)
            title = listing.title.removesuffix(f" of {account.file}")
            shown = replace(listing, title=title, rows=listing.rows[:_MOST_ROWS], note=note)
            text_table(listing_table(shown, self._state.units))

    def _choice(self, choice: Choice) -> None:
        others = {str(index): other.label for index, other in enumerate(choice.alternatives)}
        with field(choice.what):
            choice_input(
                {"": choice.taken, **others},
                "",
                partial(self._take, choice.alternatives),
                aria_label=choice.what,
                disabled=not others,
            )

    def _take(self, alternatives: Sequence[Alternative], index: str) -> None:
        if index:
            self._form.give(alternatives[int(index)].option, alternatives[int(index)].value)
