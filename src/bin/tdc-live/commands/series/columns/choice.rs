//! Which column the user asked for.

#[derive(Clone, Copy)]
pub enum Choice<'a> {
    /// The only one that holds numbers.
    Only,
    /// By name, or by number from 1.
    Named(&'a str),
    /// The only one that holds numbers, or this one if there are several.
    OnlyOr(&'a str),
}
