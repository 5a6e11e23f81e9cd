//! Weights by name, from a safetensors file. Each is `None` if it is missing or has another shape.

use safetensors::{Dtype, SafeTensors};

use super::matrix::Matrix;

/// The tensors under one name, as those of one PyTorch module are.
pub struct Tensors<'a> {
    file: &'a SafeTensors<'a>,
    prefix: String,
}

impl<'a> Tensors<'a> {
    pub fn new(file: &'a SafeTensors<'a>) -> Self {
        Self { file, prefix: String::new() }
    }

    pub fn under(&self, name: &str) -> Self {
        Self { file: self.file, prefix: format!("{}{name}.", self.prefix) }
    }

    /// The modules `name.0`, `name.1` and so on.
    pub fn list(&self, name: &str) -> impl Iterator<Item = Self> {
        let (list, names) = (self.under(name), self.file.names());
        let items = (0..).map(move |index: usize| list.under(&index.to_string()));
        items.take_while(move |item| names.iter().any(|it| it.starts_with(&item.prefix)))
    }

    pub fn shape(&self, name: &str) -> Option<Vec<usize>> {
        Some(self.file.tensor(&(self.prefix.clone() + name)).ok()?.shape().to_vec())
    }

    fn bytes(&self, name: &str, shape: &[usize]) -> Option<(Dtype, &'a [u8])> {
        let tensor = self.file.tensor(&(self.prefix.clone() + name)).ok()?;
        (tensor.shape() == shape).then(|| (tensor.dtype(), tensor.data()))
    }

    /// From finite floats of 32 or 16 bits.
    pub fn floats(&self, name: &str, shape: &[usize]) -> Option<Vec<f32>> {
        // The exponent of 16 bits has a bias 112 less than that of 32.
        let widen = |bytes: &[u8; 2]| {
            let bits = u32::from(u16::from_le_bytes(*bytes));
            f32::from_bits((bits & 0x8000) << 16 | (bits & 0x7FFF) << 13) * 2_f32.powi(112)
        };
        match self.bytes(name, shape)? {
            (Dtype::F32, bytes) => {
                Some(bytes.as_chunks().0.iter().map(|it| f32::from_le_bytes(*it)).collect())
            }
            (Dtype::F16, bytes) => Some(bytes.as_chunks().0.iter().map(widen).collect()),
            _ => None,
        }
    }

    /// From `counts` of 8 bits, and the `steps` that one count is worth in each row.
    pub fn matrix(&self, rows: usize, columns: usize) -> Option<Matrix> {
        let (Dtype::I8, counts) = self.bytes("counts", &[rows, columns])? else { return None };
        Matrix::new(bytemuck::cast_slice(counts), self.floats("steps", &[rows])?)
    }
}
