//! The exports of chapter E04: the minimisers, and the routines that serve them.
//!
//! Each has a file of its own name. It turns its pointers into `Argument`s, and hands them to the
//! code that its family shares.

pub mod e04aba;
pub mod e04abf;
pub mod e04bba;
pub mod e04bbf;
pub mod e04cbf;
pub mod e04cbk;
pub mod e04cca;
pub mod e04ccf;
pub mod e04cgf;
pub mod e04dga;
pub mod e04dgf;
pub mod e04dja;
pub mod e04djf;
pub mod e04dka;
pub mod e04dkf;
pub mod e04fcf;
pub mod e04fcv;
pub mod e04fdf;
pub mod e04fdz;
pub mod e04fyf;
pub mod e04gbf;
pub mod e04gcf;
pub mod e04gdf;
pub mod e04gef;
pub mod e04gyf;
pub mod e04gzf;
pub mod e04hcf;
pub mod e04hdf;
pub mod e04hef;
pub mod e04hev;
pub mod e04hff;
pub mod e04hyf;
pub mod e04jaf;
pub mod e04jcf;
pub mod e04jcp;
pub mod e04jyf;
pub mod e04kaf;
pub mod e04kcf;
pub mod e04kdf;
pub mod e04kyf;
pub mod e04kzf;
pub mod e04laf;
pub mod e04lbf;
pub mod e04lyf;
pub mod e04wbf;
pub mod e04xaa;
pub mod e04xaf;
pub mod e04yaf;
pub mod e04ybf;
pub mod e04ycf;
