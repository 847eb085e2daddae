use super::*;
use crate::io::{label_names, names::Distinct, number_rows, text};
use crate::table::{Cell, Table};

fn encoded(text: &str, encoding: usize) -> Vec<u8> {
    let marked = format!("\u{feff}{text}");
    match encoding {
        0 => text.into(),
        1 => marked.into(),
        2 => marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        3 => marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        _ => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
    }
}

proptest! {
    #![proptest_config(seeded(128))]

    #[test]
    fn numbers_are_read_however_they_were_saved(
        rows in prop::collection::vec(prop::array::uniform3((-9999..9999).prop_map(|n| f64::from(n) / 1e4)), 1..6),
        (separator, decimal) in prop::sample::select(vec![(" ", "."), ("\t", "."), (",", "."), (", ", "."), (";", "."), (";", ","), ("\t", ","), ("  ", ",")]),
        ending in prop::sample::select(vec!["\n", "\r\n", "\r", " \n\n", " # note\n"]),
        start in prop::sample::select(vec!["", "\n", "# by hand, 1.5 T\n", "x y z\n", "sep=;\nx;y;z\n"]),
        encoding in 0..5_usize,
    ) {
        let line = |row: &[f64; 3]| row.map(|value| format!("{value:.4}").replace('.', decimal)).join(separator) + ending;
        let saved = encoded(&(start.to_owned() + &rows.iter().map(line).collect::<String>()), encoding);
        prop_assert_eq!(number_rows::parse(&text::decode(&saved).unwrap()).unwrap(), rows);
    }

    #[test]
    fn a_table_keeps_its_text(names in names(12), file in prop::sample::select(vec!["a.csv", "a.tsv"]), changes in changes()) {
        let rows = names.iter().map(|name| vec![Cell::from(*name), Cell::Missing, "007".into()]).collect();
        let table = Table { columns: vec!["@bundle".into(), "a,b".into(), "id".into()], rows };
        let saved = Saved::new(&Data::Table(table.clone()), file, &[]);
        prop_assert!(!std::fs::read_to_string(&saved.path).unwrap().lines().any(|line| line.starts_with(['=', '@', '-'])));
        let Data::Table(back) = saved.read(DataKind::Table).unwrap() else { panic!("not a table") };
        prop_assert_eq!(back, table);
        let _ = saved.damage(DataKind::Table, &changes);
    }

    #[test]
    fn any_name_gives_a_new_file_within_the_folder(letters in prop::collection::vec(prop::sample::select("./\\:a A%\0束".chars().collect::<Vec<_>>()), 0..200)) {
        let (mut distinct, name) = (Distinct::default(), String::from_iter(letters) + ".vtp");
        let (first, second) = (distinct.file_name(&name), distinct.file_name(&name.to_uppercase()));
        prop_assert!(!first.contains(['/', '\\', ':', '\0']) && !first.starts_with('.') && second.len() <= 255);
        prop_assert!(first.ends_with(".vtp") && first.to_lowercase() != second.to_lowercase());
    }
}

#[test]
fn what_could_be_misread_is_refused() {
    for text in [
        "0.5,\"1,000\"",
        "0.5 (0.6) 0",
        "(0.6)",
        "1,2,3\n#DIV/0!,5,6",
        "1 2 #N/A",
        "z,y,x\n1,2,3,4",
        "x,y,z,b\n0,0,1,1 000,a",
    ] {
        assert!(number_rows::parse(text).is_err(), "{text}");
    }
    for text in ["b,z,y,x\n4,3,2,1.5", "id x y z b\n9 1.5 2 3 4", "Scan 1\nx;y;z;b;my note\n1,5;2;3;4;as read\n"] {
        assert_eq!(number_rows::parse(text).unwrap(), [[1.5, 2.0, 3.0, 4.0]], "{text}");
    }
    assert_eq!(number_rows::parse("(1, 0, 0),").unwrap(), [[1.0, 0.0, 0.0]]);
    assert!(number_rows::parse("0\t1,000\t1,000").unwrap_err().to_string().contains("decimals or thousands"));
    assert_eq!(number_rows::parse("0,1000,1000").unwrap(), [[0.0, 1000.0, 1000.0]]);
    assert_eq!(number_rows::parse("5\n1000,5").unwrap(), [[5.0], [1000.5]]);
    assert_eq!(number_rows::parse("0,\"0,5\",\u{2212}1").unwrap(), [[0.0, 0.5, -1.0]]);
}

#[test]
fn label_tables_of_each_program_give_number_name_and_colour() {
    let red = Some([255, 0, 0]);
    for (table, name, colour) in [
        ("# Color table\n0 Background 0 0 0 0\n4 Left_thalamus 255 0 0 255\n", "Left_thalamus", red),
        ("#No. Label Name:  R G B A\n\n4\tLeft-Lateral-Ventricle    255 0   0   0\n", "Left-Lateral-Ventricle", red),
        ("3 Frontal_Sup_L 2101\r\n4 Frontal_Sup_R 2102\r\n\r\n", "Frontal_Sup_R", None),
        ("F1G\tFrontal_Sup_L\t4\n", "Frontal_Sup_L", None),
        ("4 255 0 0 1 1 1 \"Left, deep\"\n", "Left, deep", red),
        ("index\tname\tcolor\n4\tBroca's area\t#ff0000\n", "Broca's area", red),
        ("LabelValue,Name,Color_R,Color_G,Color_B,Color_A\n4,\"a, b\",255,0,0,255\n", "a, b", red),
        ("Name;Value\nArea 4;4\n", "Area 4", None),
        ("4 Area 4\n", "Area 4", None),
        ("color\tname\tindex\n#ff0000\tInsula\t4\n", "Insula", red),
        ("Our atlas\nof 2024,\nindex,name\n4,Left insula\n", "Left insula", None),
    ] {
        let segments = label_names::parse(table).unwrap();
        let found = segments.iter().find(|segment| segment.value == 4).unwrap();
        assert_eq!((found.name.as_str(), found.colour), (name, colour), "{table}");
    }
}

#[test]
fn a_spreadsheets_caption_and_decimal_commas_are_not_data() {
    let saved = Saved::new(&Data::Text("Study, 2024;;\n;;\nid;age;\n007;31,5;\n;;\n".into()), "a.csv", &[]);
    let table = crate::io::read_table_columns(&saved.path, &|_| true).unwrap();
    assert_eq!(
        table,
        Table { columns: vec!["id".into(), "age".into()], rows: vec![vec!["007".into(), "31.5".into()]] }
    );
    assert!(Saved::new(&Data::Text("age\n31,5\n".into()), "a.csv", &[]).read(DataKind::Table).is_err());
}
