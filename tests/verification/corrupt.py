"""A way to spoil a stored result."""


def add(table, rows, column, amount):
    def change(net):
        own = net[f"res_market_{table}"]
        assert len(own.query(rows))
        own.loc[own.query(rows).index, column] += amount

    return change
