//! Which columns the user asked for.

/// Each is a name, a number from 1, a list of those, or `all`. None stands for the only column.
#[derive(Clone, Copy)]
pub struct Choice<'a> {
    pub words: &'a [String],
    /// For a record of noise, whose only column serves whatever it is called.
    pub takes_only: bool,
}

impl Choice<'_> {
    pub fn is_given(self) -> bool {
        !self.words.is_empty()
    }

    /// `find` looks up one name or number, and `all` gives what that word stands for.
    pub fn resolve(
        self,
        find: impl Fn(&str) -> anyhow::Result<usize>,
        all: &[usize],
    ) -> anyhow::Result<Vec<usize>> {
        let mut indices = Vec::new();
        for word in self.words {
            // A name may itself hold a comma, or be "all".
            let found = match find(word) {
                Ok(index) => vec![index],
                Err(_) if word.eq_ignore_ascii_case("all") => all.to_vec(),
                Err(_) => word.split(',').map(&find).collect::<anyhow::Result<_>>()?,
            };
            for index in found {
                if !indices.contains(&index) {
                    indices.push(index);
                }
            }
        }
        Ok(indices)
    }
}
