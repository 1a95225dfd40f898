"""Known elections, estates and conferences in random layouts, with random words, order and clutter."""

import string

from tests.support.saving import delimited, save_text, workbook

NAMES = ["Town hall", "Library, east wing", "Orchard", "Plac zabaw", "Brücke", "Skate park", "Trees", "Bus 12 shelter"]
PEOPLE = [
    "Ada",
    "Bo",
    "Cy",
    "Dana",
    "Eryk",
    "Fatima",
    "Gus",
    "Hana",
    "Ivo",
    "Jo",
    "Kai",
    "Lea",
    "Mo",
    "Nina",
    "Olu",
    "Pia",
]
THINGS = ["sofa", "car", "piano", "lamp", "old clock", "ring", "boat"]
TICKS = [("1", "0"), ("1", ""), ("x", ""), ("TRUE", "FALSE"), ("tak", "nie"), ("Ja", "Nein"), ("✓", "✗"), ("oui", "")]


def word(rng, *known):
    """One of the known words, or one of no language."""
    made_up = "".join(rng.choice("bdgklmrvz") + rng.choice("aeiou") for _ in range(3)) + rng.choice(
        string.ascii_lowercase[:7]
    )
    return rng.choice([*known, made_up.title()])


def saved(path, rows, rng, title=True):
    """With any separator and encoding, or as a workbook, perhaps below a title and above a footnote."""
    if title and rng.random() < 0.3:
        rows = [
            *rng.choice(
                [[["Results of our spring vote"]], [["Export", "", "made in May"], []]][: 1 + (len(rows[0]) > 3)]
            ),
            *rows,
        ]
    if title and rng.random() < 0.2:
        rows = [*rows, [], ["Checked by the clerk on 3 May"]]
    separator = rng.choice([",", ",", ";", "\t", "xlsx"])
    if separator == "xlsx":
        sheets = rng.choice([{}, {"Help": [["How to fill this in"], ["Ask the clerk."]]}])
        path.with_suffix(".xlsx").write_bytes(workbook([[str(cell) for cell in row] for row in rows], **sheets))
        return path.with_suffix(".xlsx")
    return save_text(path, delimited(rows, separator, lineterminator="\n"), rng)


def shuffled_columns(rows, rng):
    order = rng.sample(range(len(rows[0])), len(rows[0]))
    return [[row[at] for at in order] for row in rows]


class RandomElection:
    """Every voter votes for something."""

    def __init__(self, rng):
        self.rng = rng
        self.names = rng.sample(NAMES, rng.randint(3, 6))
        self.ids = rng.choice(
            [[str(at + 1) for at in range(len(self.names))], [f"P{at + 11}" for at in range(len(self.names))]]
        )
        self.costs = [rng.randrange(20, 100, 5) for _ in self.names]
        projects = range(len(self.names))
        self.ballots = [sorted(rng.sample(projects, rng.randint(1, 3))) for _ in range(rng.randint(7, 16))]
        self.labels = rng.choice([self.ids, self.names])
        kind = rng.choice(["{}", "v{}", "u{}@example.org", "name"])
        self.voters = [PEOPLE[at] if kind == "name" else kind.format(at + 1) for at in range(len(self.ballots))]
        self.voter_heading = word(rng, "voter", "Wyborca", "Name", "ID", "Teilnehmer", "Respondent ID")

    def projects(self):
        rng = self.rng
        money = rng.choice(["{}", "{} €", "${}", "{}.00"])
        header = [
            word(rng, "id", "Nr", "Project"),
            word(rng, "name", "Titel"),
            word(rng, "cost", "Koszt (zł)", "Estimated price"),
        ]
        rows = [
            header,
            *([*entry, money.format(cost)] for *entry, cost in zip(self.ids, self.names, self.costs, strict=True)),
        ]
        if rng.random() < 0.2:
            rows.append([word(rng, "Total", ""), "", money.format(sum(self.costs))])
        return shuffled_columns(rows, rng) if rng.random() < 0.3 else rows

    def about(self, voter_of_row):
        """A header and rows of what stands beside the votes."""
        rng = self.rng
        columns = [[self.voter_heading, *(self.voters[at] for at in voter_of_row)]]
        if rng.random() < 0.4:
            columns.append([word(rng, "Timestamp"), *(f"2031-05-01 10:{at:02}" for at in voter_of_row)])
        if rng.random() < 0.3:
            columns.insert(0, [word(rng, "No.", "#", "Lp."), *range(1, len(voter_of_row) + 1)])
        if rng.random() < 0.3:
            columns.append([word(rng, "Channel"), *(("web", "paper")[at % 3 == 0] for at in voter_of_row)])
        if rng.random() < 0.2:
            columns.append([word(rng, "Age", "Wiek"), *(20 + 7 * at % 50 for at in voter_of_row)])
        return [list(row) for row in zip(*columns, strict=True)]

    def beside(self, about, votes):
        return [[*left, *right] for left, right in zip(about, votes, strict=True)]

    def grid(self):
        rng = self.rng
        yes, no = rng.choice([*TICKS, (word(rng), "")])
        order = rng.sample(range(len(self.ids)), len(self.ids))
        heading = rng.choice(["{}", "{}", "Your vote [{}]"])
        marks = [[yes if p in ballot else no for p in order] for ballot in self.ballots]
        rows = self.beside(self.about(range(len(marks))), [[heading.format(self.labels[p]) for p in order], *marks])
        margin = len(rows[0]) - len(order)
        totals = [sum(p in ballot for ballot in self.ballots) for p in order]
        summaries = [(["Total", "Razem", ""], totals), (["Cost", ""], [self.costs[p] for p in order])]
        summaries.append((["Share"], [f"{100 * total / len(marks):.0f}%" for total in totals]))
        for words, numbers in summaries:
            if rng.random() < 0.3:
                rows.insert(rng.choice([1, len(rows)]), [word(rng, *words), *[""] * (margin - 1), *numbers])
        return rows

    def turned(self):
        yes, no = self.rng.choice(TICKS)
        marks = ([name, *(yes if p in ballot else no for ballot in self.ballots)] for p, name in enumerate(self.names))
        return [[word(self.rng, "Project"), *PEOPLE[: len(self.ballots)]], *marks]

    def lists_in_a_cell(self):
        rng = self.rng
        joint, end = rng.choice([(", ", ""), (";", ";"), ("; ", ""), ("|", "")])
        cells = [[joint.join(self.labels[p] for p in ballot) + end] for ballot in self.ballots]
        rows = self.beside(self.about(range(len(cells))), [[word(rng, "Which do you support?", "Projekty")], *cells])
        return shuffled_columns(rows, rng) if rng.random() < 0.3 else rows

    def choices(self):
        stem = word(self.rng, "Choice", "Wybór")
        header = self.rng.choice(
            [[f"{stem} {at}" for at in (1, 2, 3)], [stem] * 3, [f"{at}. {stem}" for at in (1, 2, 3)]]
        )
        cells = [[*(self.labels[p] for p in ballot), "", ""][:3] for ballot in self.ballots]
        return self.beside(self.about(range(len(cells))), [header, *cells])

    def bare_lists(self):
        return [[self.labels[p] for p in ballot] for ballot in self.ballots]

    def long(self):
        rng = self.rng
        yes, no = rng.choice([(None, None), (None, None), *TICKS])
        pairs = [(v, p) for v, ballot in enumerate(self.ballots) for p in range(len(self.ids)) if yes or p in ballot]
        if rng.random() < 0.3:
            rng.shuffle(pairs)
        votes = [[word(rng, "project", "Projekt-Nr")], *([self.labels[p]] for _, p in pairs)]
        if yes:
            votes = self.beside(
                votes, [[word(rng, "vote", "Głos")], *([yes if p in self.ballots[v] else no] for v, p in pairs)]
            )
        rows = self.beside(self.about([v for v, _ in pairs]), votes)
        return shuffled_columns(rows, rng) if rng.random() < 0.3 else rows

    def write(self, folder):
        layout = self.rng.choice(
            [
                self.grid,
                self.grid,
                self.turned,
                self.lists_in_a_cell,
                self.choices,
                self.bare_lists,
                self.long,
                self.long,
            ]
        )
        return saved(folder / "ballots.csv", layout(), self.rng), saved(
            folder / "projects.csv", self.projects(), self.rng
        )


class ClutteredElection(RandomElection):
    """With one thing in its files that would change the result if it were passed over."""

    def __init__(self, rng):
        super().__init__(rng)
        self.clutter = rng.choice(["status", "flag", "weight", "again", "money", "names"])
        self.voter_heading = "voter"

    def spoil(self, rows):
        rng, header = self.rng, rows[0]
        strays = [[f"x{at}", *rng.choice(rows[1:])[1:]] for at in range(rng.randint(1, 3))]
        if self.clutter in ("status", "flag"):
            words = [(word(rng, "valid"), word(rng, "void", "late")), ("", word(rng, "spoiled"))]
            good, bad = rng.choice(words if self.clutter == "status" else [("1", "0"), ("no", "yes")])
            marked = [[*row, good] for row in rows[1:]] + [[*row, bad] for row in strays]
            return [[*header, word(rng, "Status")], *rng.sample(marked, len(marked))]
        if self.clutter == "weight":
            weights = [1, 2, *(rng.randint(1, 3) for _ in rows[3:])]
            self.ballots = [ballot for ballot, weight in zip(self.ballots, weights, strict=True) for _ in range(weight)]
            return [[*row, cell] for row, cell in zip(rows, [word(rng, "weight"), *weights], strict=True)]
        if self.clutter == "again":
            return [header, [rows[1][0], *rows[2][1:]], *rows[1:]]
        if self.clutter == "names":
            rows[rng.choice([1, -1])][0] = rng.choice(["Ann Price", "Dean Mean", "Total Jones"])
        return rows

    def write(self, folder):
        rng = self.rng
        votes = [self.names, *([int(p in ballot) for p in range(len(self.ids))] for ballot in self.ballots)]
        if rng.random() < 0.5:
            votes = [["projects"], *(["; ".join(self.names[p] for p in ballot)] for ballot in self.ballots)]
        rows = self.spoil(self.beside([["voter"], *([name] for name in PEOPLE[: len(self.ballots)])], votes))
        projects = [["id", "name", "cost"], *map(list, zip(self.ids, self.names, self.costs, strict=True))]
        if self.clutter == "money":
            projects[0][2] = word(rng, "Requested")
            awards = [cost * (at % 2) for at, cost in enumerate(self.costs)]
            other = rng.choice([awards, [cost + rng.randint(1, 9) for cost in self.costs]])
            projects = self.beside(projects, [[word(rng, "Amount", "cost")], *([amount] for amount in other)])
        return saved(folder / "ballots.csv", rows, rng), saved(folder / "projects.csv", projects, rng)


def points(rng, count):
    """A hundred points, shared out."""
    cuts = sorted(rng.sample(range(1, 100), count - 1))
    return [high - low for low, high in zip([0, *cuts], [*cuts, 100], strict=True)]


def write_estate(folder, rng):
    """Returns the file, and each heir's value for each good."""
    heirs, things = rng.sample(PEOPLE, rng.randint(2, 5)), rng.sample(THINGS, rng.randint(3, 6))
    values = [points(rng, len(things)) for _ in heirs]
    style = rng.choice(["{}", "{}", "{}%", "${}", "{} zł"])
    by_heir = [[heir, *map(style.format, row)] for heir, row in zip(heirs, values, strict=True)]
    columns = list(zip(*values, strict=True))
    if rng.random() < 0.3:
        by_heir.insert(
            rng.choice([0, len(by_heir)]),
            [rng.choice(["Appraised value", "Schätzwert", "Wycena"]), *(rng.randint(5, 90) for _ in things)],
        )
    elif rng.random() < 0.4:
        by_heir.append([word(rng, "Total", "Summe"), *(style.format(sum(column)) for column in columns)])
    elif rng.random() < 0.4:
        by_heir.append([word(rng, "Average", "Średnia"), *(f"{sum(column) / len(heirs):.2f}" for column in columns)])
    rows = [["", *things], *by_heir]
    if rng.random() < 0.3 and len(by_heir) == len(heirs):
        rows = [
            [*row, total]
            for row, total in zip(rows, [word(rng, "Total", "Razem"), *[style.format(100)] * len(heirs)], strict=True)
        ]
    rows[0][0] = word(rng, "heir", "Name", "")
    if rng.random() < 0.5:
        rows = [list(row) for row in zip(*rows, strict=True)]
        rows[0][0] = word(rng, "Item", "Gegenstand", "Przedmiot")
    if rng.random() < 0.3:
        rows = [[number or word(rng, "No", "Lp.", "#"), *row] for number, row in enumerate(rows)]
    if rng.random() < 0.3:
        rows = [
            [*row, rng.choice(["blue", "", "from the attic"]) if at else word(rng, "Notes")]
            for at, row in enumerate(rows)
        ]
    truth = {
        (heir, thing): value
        for heir, row in zip(heirs, values, strict=True)
        for thing, value in zip(things, row, strict=True)
    }
    return saved(folder / "estate.csv", rows, rng), truth


def write_conference(folder, rng):
    """Returns the file, and each paper's score for each reviewer."""
    papers = [str(at + 101) for at in range(rng.randint(3, 6))]
    reviewers = [f"r{at}@example.org" for at in range(rng.randint(3, 5))]
    truth = {(paper, reviewer): rng.randint(1, 99) / 100 for paper in papers for reviewer in reviewers}
    paper = word(rng, "paper", "Paper ID", "Submission", "Beitrag", "paper", "submission id", "Paper", "manuscript")
    rows = [
        [paper, word(rng, "reviewer", "Email", "user"), word(rng, "score", "TPMS Score")],
        *([*pair, score] for pair, score in truth.items()),
    ]
    kind = rng.choice(["long", "long", "HotCRP", "matrix"])
    if kind == "HotCRP":
        in_topics = rng.random() < 0.5
        header = ["paper", "title", "email", "conflict", "preference", "topic_score"]
        rows = [header, *([p, "A title", r, "", *(("", s) if in_topics else (s, 7))] for (p, r), s in truth.items())]
    if kind == "matrix":
        rows = [[paper, *reviewers], *([p, *(truth[p, r] for r in reviewers)] for p in papers)]
        if rng.random() < 0.5:
            rows = [["reviewer", *papers], *([r, *(truth[p, r] for p in papers)] for r in reviewers)]
    elif rng.random() < 0.3:
        rows = shuffled_columns([[number or "No", *row] for number, row in enumerate(rows)], rng)
    return saved(folder / "scores.csv", rows, rng), truth
