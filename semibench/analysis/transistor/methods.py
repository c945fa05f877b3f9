from semibench.analysis.method import Method

METHODS: tuple[Method, ...] = ()
