//! The per-beat measures of Thong, Zong and Yang.
