macro_rules! knob {
    ($name:literal, $default:expr) => {{
        static VALUE: std::sync::OnceLock<f64> = std::sync::OnceLock::new();
        *VALUE.get_or_init(|| {
            std::env::var($name).ok().and_then(|v| v.parse().ok()).unwrap_or($default)
        })
    }};
}
macro_rules! debug {
    ($($t:tt)*) => { if knob!("DEBUG", 0.0) > 0.0 { eprintln!($($t)*); } };
}
