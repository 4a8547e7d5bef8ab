"""The plan of an analysis, which is all that the engine knows of what was asked.

Keywords, flags and spec files are the short way to write one. `Plan.of` sorts them into its parts,
and `Plan.as_options` writes the parts out again for a result's `options`.
"""

from dataclasses import dataclass, fields, replace

from engine.options import ArmComparison, Design, Endpoint, Method, Options, TrialOptions, Variables


@dataclass(frozen=True)
class Plan:
    """One comparison of arms on one or more endpoints."""

    design: Design
    comparison: ArmComparison
    endpoints: tuple[Endpoint, ...]
    variables: Variables
    method: Method

    @classmethod
    def of(cls, options: TrialOptions) -> Plan:
        """The plan with one endpoint that flat options stand for."""
        return cls(
            _part(Design, options),
            _part(ArmComparison, options),
            (_part(Endpoint, options),),
            _part(Variables, options),
            _part(Method, options) if isinstance(options, Method) else Method(),
        )

    def as_options[Flat: TrialOptions](self, options: Flat) -> Flat:
        """`options` with the values that a plan with one endpoint has for them."""
        parts = (self.design, self.comparison, self.endpoint, self.variables)
        return replace(options, **{name: v for part in parts for name, v in vars(part).items()})

    @property
    def endpoint(self) -> Endpoint:
        """The endpoint of a plan that has only one."""
        (only,) = self.endpoints
        return only

    def on(self, endpoint: Endpoint) -> Plan:
        """The same plan for this endpoint alone."""
        return replace(self, endpoints=(endpoint,))

    def reserved_columns(self) -> dict[str, str]:
        """The columns that cannot be baseline variables, each with what it is instead."""
        design = self.design
        found = {design.arm: "the treatment arm"}
        found |= {design.cluster: "the cluster"} if design.cluster else {}
        # Of several columns that identify patients, one such as the site can be a variable too.
        found |= {design.id: "the patient identifier"} if isinstance(design.id, str) else {}
        for endpoint in self.endpoints:
            found = {name: role.called for name, role in endpoint.columns().items()} | found
        return found


def _part[Part: Options](kind: type[Part], options: Options) -> Part:
    return kind(**{field.name: getattr(options, field.name) for field in fields(kind)})
