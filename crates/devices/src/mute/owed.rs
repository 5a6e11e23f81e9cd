//! The microphones that were open until we muted them, in this run or in one that ended muted.

use tdc_system::memory;

const FILE: &str = "muted";

pub struct Owed {
    ids: Vec<String>,
    save: fn(&[String]),
}

impl Owed {
    pub fn recall() -> Self {
        Self { ids: memory::recall(FILE), save: |ids| memory::remember(FILE, ids) }
    }

    #[cfg(test)]
    pub fn unsaved(ids: &[&str]) -> Self {
        Self { ids: ids.iter().map(|&id| id.into()).collect(), save: |_| {} }
    }

    pub fn ids(&self) -> &[String] {
        &self.ids
    }

    /// It comes before the mute, so that no crash leaves a mute that nobody owns.
    pub fn add(&mut self, id: &str) {
        if !self.ids.iter().any(|it| it == id) {
            self.ids.push(id.into());
            (self.save)(&self.ids);
        }
    }

    pub fn settle(&mut self, is_settled: impl Fn(&str) -> bool) {
        if self.ids.extract_if(.., |id| is_settled(id)).count() > 0 {
            (self.save)(&self.ids);
        }
    }
}
