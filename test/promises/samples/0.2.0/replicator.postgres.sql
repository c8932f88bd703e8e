CREATE TABLE public.factline_admission (
    fact bigint NOT NULL,
    since bigint NOT NULL,
    until bigint,
    support bigint NOT NULL,
    audience text NOT NULL COLLATE pg_catalog."C",
    joinable text COLLATE pg_catalog."C",
    stamp bigint,
    opened bigint
);
CREATE TABLE public.factline_blob (
    id text NOT NULL COLLATE pg_catalog."C",
    file text NOT NULL COLLATE pg_catalog."C",
    pieces bigint NOT NULL,
    whole bigint,
    anonymous bigint,
    discarded bigint
);
CREATE TABLE public.factline_commit (
    head bigint NOT NULL,
    "commitId" text NOT NULL COLLATE pg_catalog."C"
);
CREATE TABLE public.factline_edge (
    predecessor bigint NOT NULL,
    link text NOT NULL COLLATE pg_catalog."C",
    successor bigint NOT NULL
);
CREATE TABLE public.factline_entry (
    id text NOT NULL COLLATE pg_catalog."C",
    bundle text COLLATE pg_catalog."C",
    expires bigint,
    body text NOT NULL COLLATE pg_catalog."C"
);
CREATE TABLE public.factline_fact (
    id bigint NOT NULL,
    locator bigint NOT NULL,
    kind bigint NOT NULL,
    size bigint NOT NULL,
    seen bigint NOT NULL,
    sender text COLLATE pg_catalog."C",
    hash text NOT NULL COLLATE pg_catalog."C",
    type text NOT NULL COLLATE pg_catalog."C",
    roles text COLLATE pg_catalog."C",
    fields text COLLATE pg_catalog."C",
    bases text COLLATE pg_catalog."C",
    remnant text COLLATE pg_catalog."C"
);
CREATE TABLE public.factline_file (
    fact bigint NOT NULL,
    file text NOT NULL COLLATE pg_catalog."C",
    blob text NOT NULL COLLATE pg_catalog."C"
);
CREATE TABLE public.factline_format (
    version integer NOT NULL
);
CREATE TABLE public.factline_notice (
    "position" bigint NOT NULL,
    number bigint NOT NULL,
    since bigint NOT NULL,
    audience text NOT NULL COLLATE pg_catalog."C",
    also text COLLATE pg_catalog."C",
    type text NOT NULL COLLATE pg_catalog."C",
    buckets text COLLATE pg_catalog."C"
);
CREATE TABLE public.factline_piece (
    name text NOT NULL COLLATE pg_catalog."C",
    bytes text NOT NULL COLLATE pg_catalog."C"
);
CREATE TABLE public.factline_seal (
    fact bigint NOT NULL,
    root bigint NOT NULL,
    since bigint NOT NULL
);
CREATE TABLE public.factline_share (
    fact bigint NOT NULL,
    since bigint NOT NULL,
    until bigint,
    support bigint NOT NULL,
    audience text NOT NULL COLLATE pg_catalog."C",
    joinable text COLLATE pg_catalog."C",
    stamp bigint,
    opened bigint
);
CREATE TABLE public.factline_signature (
    fact bigint NOT NULL,
    signer text NOT NULL COLLATE pg_catalog."C",
    body text NOT NULL COLLATE pg_catalog."C"
);
CREATE TABLE public.factline_state (
    id bigint NOT NULL,
    revision bigint NOT NULL,
    head bigint NOT NULL,
    "commitId" text NOT NULL COLLATE pg_catalog."C",
    policy text NOT NULL COLLATE pg_catalog."C",
    generation text NOT NULL COLLATE pg_catalog."C",
    indexed bigint NOT NULL,
    erasures bigint NOT NULL,
    stamp bigint,
    rebuild text COLLATE pg_catalog."C",
    claims bigint
);
INSERT INTO public.factline_blob VALUES ('tG8UjPPjPKVOAPkf', '95a2f1edb08a76120b82cec7c93ca477618639f04beac7d2aeba2dc039d43715-6', 1, 1, NULL, NULL);
INSERT INTO public.factline_commit VALUES (41, 'Rmm8iPK6ahERxLXU');
INSERT INTO public.factline_edge VALUES (2, '["Note","board"]', 3);
INSERT INTO public.factline_edge VALUES (2, '["Note","board"]', 5);
INSERT INTO public.factline_edge VALUES (2, '["Note","board"]', 6);
INSERT INTO public.factline_edge VALUES (2, '["Note","board"]', 7);
INSERT INTO public.factline_edge VALUES (2, '["Note","board"]', 8);
INSERT INTO public.factline_edge VALUES (2, '["Note","board"]', 9);
INSERT INTO public.factline_edge VALUES (2, '["Note","board"]', 10);
INSERT INTO public.factline_edge VALUES (2, '["Note","board"]', 11);
INSERT INTO public.factline_edge VALUES (2, '["Note","board"]', 12);
INSERT INTO public.factline_edge VALUES (2, '["Note","board"]', 13);
INSERT INTO public.factline_edge VALUES (2, '["Note","board"]', 14);
INSERT INTO public.factline_edge VALUES (2, '["Note","board"]', 15);
INSERT INTO public.factline_edge VALUES (2, '["Note","board"]', 16);
INSERT INTO public.factline_edge VALUES (2, '["Note","board"]', 17);
INSERT INTO public.factline_edge VALUES (2, '["Note","board"]', 18);
INSERT INTO public.factline_edge VALUES (2, '["Note","board"]', 19);
INSERT INTO public.factline_edge VALUES (2, '["Note","board"]', 20);
INSERT INTO public.factline_edge VALUES (2, '["Note","board"]', 21);
INSERT INTO public.factline_edge VALUES (2, '["Note","board"]', 22);
INSERT INTO public.factline_edge VALUES (2, '["Note","board"]', 23);
INSERT INTO public.factline_edge VALUES (2, '["Note","board"]', 24);
INSERT INTO public.factline_edge VALUES (2, '["Note","board"]', 25);
INSERT INTO public.factline_edge VALUES (2, '["Note","board"]', 26);
INSERT INTO public.factline_edge VALUES (2, '["Note","board"]', 27);
INSERT INTO public.factline_edge VALUES (2, '["Note","board"]', 28);
INSERT INTO public.factline_edge VALUES (2, '["Note","board"]', 29);
INSERT INTO public.factline_edge VALUES (2, '["Note","board"]', 30);
INSERT INTO public.factline_edge VALUES (2, '["Note","board"]', 31);
INSERT INTO public.factline_edge VALUES (2, '["Note","board"]', 32);
INSERT INTO public.factline_edge VALUES (2, '["Note","board"]', 33);
INSERT INTO public.factline_edge VALUES (2, '["Note","board"]', 34);
INSERT INTO public.factline_edge VALUES (5, '["Note","related"]', 34);
INSERT INTO public.factline_edge VALUES (6, '["Note","related"]', 34);
INSERT INTO public.factline_edge VALUES (4, '["Secret","owner"]', 35);
INSERT INTO public.factline_edge VALUES (7, '["Note.Title","note"]', 36);
INSERT INTO public.factline_edge VALUES (7, '["Note.Title","note"]', 37);
INSERT INTO public.factline_edge VALUES (36, '["Note.Title","prior"]', 37);
INSERT INTO public.factline_edge VALUES (8, '["Note.Deleted","note"]', 38);
INSERT INTO public.factline_edge VALUES (9, '["Note.File","note"]', 39);
INSERT INTO public.factline_edge VALUES (2, 'remnant', 40);
INSERT INTO public.factline_edge VALUES (40, 'remnant', 41);
INSERT INTO public.factline_entry VALUES ('0J3tj8rLYjxycsucuUucxrqVooDN6YMvvQTmm5nL5LL', NULL, NULL, '{"kind":"entry","table":"account-revisions","key":"yBbwNReXtrRjMYhNvvwuwgKz6lz8AW2KocMDNK5Du5Y","value":"2ff1de2d-8e4a-43d8-a7aa-b6893186a7cf"}');
INSERT INTO public.factline_entry VALUES ('2xx_hX0hoDb7eJSlcMsHELhq_ZWAOe2nQt-wF4TZqd0', NULL, NULL, '{"kind":"entry","table":"devices","key":"yBbwNReXtrRjMYhNvvwuwgKz6lz8AW2KocMDNK5Du5Y","value":true}');
INSERT INTO public.factline_entry VALUES ('Kme71mUGUBjva01_qKUfg4cVlOvOS6TtyY7ypiIVluE', NULL, NULL, '{"kind":"entry","table":"devices","key":"I5wd9toAiTaHpmyX4Uyo3KV0m2a7ewSHxf1O2cNQeIs","value":true}');
INSERT INTO public.factline_entry VALUES ('Xys7Kv4_Z_Py2Q1bk06UbB3oMkMlgSDvgnR40DTkFeT', NULL, NULL, '{"kind":"entry","table":"settings","key":"audience","value":"factline:62f1b72a-ee99-44f9-b684-9765638ca3e5"}');
INSERT INTO public.factline_entry VALUES ('eaHPlGhnhRpvbOXMw8t3UdKOT7NRhIe-Tug1hU6oAlg', NULL, NULL, '{"kind":"entry","table":"devices","key":"B25F1yeL16wVgNA-eSXAAeLkLAxr-fESM3-Toyg22tc","value":true}');
INSERT INTO public.factline_entry VALUES ('hEqDUsdG44GoDsHht6J1wCvW_wG6cyJKx7rpJxB4_cH', 'SMrQmluoqlKWa9bGC9L2EcWGhhQM5Ru4KeMhQhom-tT', NULL, '{"kind":"entry","table":"links","key":"B25F1yeL16wVgNA-eSXAAeLkLAxr-fESM3-Toyg22tc","value":{"user":"-----BEGIN PUBLIC KEY-----\r\nMFkwEwYHKoZIzj0CAQYIKoZIzj0DAQcDQgAEBY+xBierdRao8NXERBLOMZkMyg9W\r\naHpCQXsjljswXTvEven2Jrw600qBqOCdkU3UiU40+B0Iy99bcqB2/ciHjA==\r\n-----END PUBLIC KEY-----\r\n","name":"Sample tablet","linkedAt":"2026-12-31T11:21:37.564Z","via":["yBbwNReXtrRjMYhNvvwuwgKz6lz8AW2KocMDNK5Du5Y"],"spares":[]},"group":"yBbwNReXtrRjMYhNvvwuwgKz6lz8AW2KocMDNK5Du5Y"}');
INSERT INTO public.factline_fact VALUES (1, 158484397589009, 3519710151, 0, 0, '9oEDDwoWiwnu4asx', 'kCM0bf5KdgYNGExpr+fOVY6O6OU007WPJHJ/DBf1M65hTFDI5t1mjBdA+ptpc5pJcqtnLeCaMMLJn3hwdBCKVQ==', '"Reply"', NULL, NULL, NULL, NULL);
INSERT INTO public.factline_fact VALUES (2, 258699471609786, 3247379403, 142, 1798716087978, NULL, '60hojMvvxtLeyK00dLRqrnXxza6e+lGKl/nVkKT4mDqwmV8ZomqxoYOIVA4mYXicUOcn2moIqVzG44A3mN92Sg==', '"Board"', '{}', '{"name":"sample"}', NULL, NULL);
INSERT INTO public.factline_fact VALUES (3, 4621245781919, 339788125, 284, 1798716087978, NULL, 'BDPjddZCJjBPVZwDnozj0M0Nl5JomZIYeCSbmsC9qAOZPFT6SQoR3Igta5J0Ve7/sx1n6wlKTJhUsSAtXZjRrg==', '"Note"', '{"board":2}', '{"text":"From another device"}', NULL, NULL);
INSERT INTO public.factline_fact VALUES (4, 271035953545636, 1991014286, 337, 1798716090746, NULL, '9oEDDwoWiwnu4asxb7wEhssUynyfCJbuhpNIxIjjZCi6wFfe3BpiiAS72B2uhcTAZymveOYrT6H6TRGM+oaF2g==', '"Jinaga.User"', '{}', '{"publicKey":"-----BEGIN PUBLIC KEY-----\r\nMFkwEwYHKoZIzj0CAQYIKoZIzj0DAQcDQgAEBY+xBierdRao8NXERBLOMZkMyg9W\r\naHpCQXsjljswXTvEven2Jrw600qBqOCdkU3UiU40+B0Iy99bcqB2/ciHjA==\r\n-----END PUBLIC KEY-----\r\n"}', NULL, NULL);
INSERT INTO public.factline_fact VALUES (5, 233110360930651, 339788125, 273, 1798716091016, NULL, '1AMoAPf+Ug4T43L9WRVqXGqZbg7+vT2Y+bT/Itk+7p311eF/oKDj1j6latMduvHmnYbDh4w/SCBybu4cqMjp8w==', '"Note"', '{"board":2}', '{"text":"Sample 1"}', NULL, NULL);
INSERT INTO public.factline_fact VALUES (6, 2518693611512, 339788125, 273, 1798716091267, NULL, 'AkpZlcab+vMgkigbOmxoHXVb8ws7raHXDlsLvsJYl2O+RA2bt/wR2gttIiiRNu0Mq81jB+jXYSbrXCldailNmg==', '"Note"', '{"board":2}', '{"text":"Sample 2"}', NULL, NULL);
INSERT INTO public.factline_fact VALUES (7, 81990077182661, 339788125, 273, 1798716091267, NULL, 'SpG5LDFoQKG4Mps2IkZdB2WGdREfpJdHly1c1Es5YC5VtrpWrE9WYA4rO+arQFHUNiXKz/tOoNNm3Qhw7vuzHg==', '"Note"', '{"board":2}', '{"text":"Sample 4"}', NULL, NULL);
INSERT INTO public.factline_fact VALUES (8, 197895629324955, 339788125, 273, 1798716091490, NULL, 's/wWb4E+Ymi9QFnitZP7aA/ZTJ+IySJgPTJQ8q0IupCoKnN6o/hjVa9sQZAL5vaPu1TZ5RNvIOT7p/56UCFPbA==', '"Note"', '{"board":2}', '{"text":"Sample 5"}', NULL, NULL);
INSERT INTO public.factline_fact VALUES (9, 184801849306425, 339788125, 273, 1798716091490, NULL, 'qBN0VCvcYhd0LEyfyVdC1TaWCTzJ/fpz9t9VJ5twTssdzADz0bT+7sMCjtJHXZQXlcZ9DNnhU0b5neUZKLqxhQ==', '"Note"', '{"board":2}', '{"text":"Sample 6"}', NULL, NULL);
INSERT INTO public.factline_fact VALUES (10, 271942421350465, 339788125, 273, 1798716091490, NULL, '91RzK8bki12HejiawJhoBQ+hgUxH1Y3mYw4ykWwWV1Gek1b8CxEgIMrs8WRjAUcxXPxKnxORsjy9pge+KVHn4A==', '"Note"', '{"board":2}', '{"text":"Sample 7"}', NULL, NULL);
INSERT INTO public.factline_fact VALUES (11, 151202024840084, 339788125, 273, 1798716091769, NULL, 'iYRiuho3e8RtcSvpf1dY4jYuWApGVy0F4xmEJsL+qlGC+E8GyTigXtbyVUAJ6jK3X4kttqBCIl/9tB8MtLO4vA==', '"Note"', '{"board":2}', '{"text":"Sample 8"}', NULL, NULL);
INSERT INTO public.factline_fact VALUES (12, 166144959029377, 339788125, 273, 1798716091769, NULL, 'lxuPAt8k3IyfK7oZPwD5coFsp4WNTpSirMcFoT3vVRhwLua4dGh9TkfRhDVjm2WpEQDjn3G1RATqNzNhHJczfw==', '"Note"', '{"board":2}', '{"text":"Sample 9"}', NULL, NULL);
INSERT INTO public.factline_fact VALUES (13, 134378127013877, 339788125, 274, 1798716091769, NULL, 'ejdERfaYXNZP+3/ji8YqyRK4R8bQ/q9wUsXasYwAWalseyFMR49tFr3gZka1nvo/X1L5D45wI2f3ZwgCamWFig==', '"Note"', '{"board":2}', '{"text":"Sample 10"}', NULL, NULL);
INSERT INTO public.factline_fact VALUES (14, 32894756973283, 339788125, 274, 1798716092005, NULL, 'HerUDSmGNm3WFFD8Y33isxq2sXaAgpkKQtDDS8EVF202wr7VfJqptdUP63kWvnBTMG/YM3cfkQ+HE+XmWKHc4g==', '"Note"', '{"board":2}', '{"text":"Sample 11"}', NULL, NULL);
INSERT INTO public.factline_fact VALUES (15, 218212629299608, 339788125, 274, 1798716092005, NULL, 'xnaCAIA7Agw1dKENj3et8y9FS0n+jfAhkV2MMYKYMcwc0tbZ71BT/uRJgiCH26htYi0ohXxEyoJ8awIQyJ0xjg==', '"Note"', '{"board":2}', '{"text":"Sample 12"}', NULL, NULL);
INSERT INTO public.factline_fact VALUES (16, 267388629452340, 339788125, 274, 1798716092005, NULL, '8zAwBcTXEpdWdz9qrbI98enibInptS+B7uMBtHd9bjLictuBnaLwd3TshJSB1lw336tdqmukv1+J2kk4CCcbfg==', '"Note"', '{"board":2}', '{"text":"Sample 13"}', NULL, NULL);
INSERT INTO public.factline_fact VALUES (17, 107418091535404, 339788125, 274, 1798716092128, NULL, 'YbIk73rPVp9+gqhA9weAgHUtuDasrcZYr8YSllaVyDmHsKmgATKrcwgMxvzKkshMC4ntx95jF7hq944M5d1HyA==', '"Note"', '{"board":2}', '{"text":"Sample 14"}', NULL, NULL);
INSERT INTO public.factline_fact VALUES (18, 272969636634187, 339788125, 274, 1798716092128, NULL, '+EOd+RzuFuqoOu8kCP+gBdqiNKCUJmjVYaPAMXf4NBioHOwGmtnhQbgXvBIoG9h9IRCSbejS7pOtIT/gwnPn8A==', '"Note"', '{"board":2}', '{"text":"Sample 15"}', NULL, NULL);
INSERT INTO public.factline_fact VALUES (19, 41741941628217, 339788125, 274, 1798716092301, NULL, 'Jfa5WZvce2fbUzWogJzvuEQTRlNXI35RC0DFGZsbW/Eq8u7g+MOb8siBrmebNkXpEnz2umRDt9BJiV3AQIMEIA==', '"Note"', '{"board":2}', '{"text":"Sample 16"}', NULL, NULL);
INSERT INTO public.factline_fact VALUES (20, 50777926987113, 339788125, 274, 1798716092301, NULL, 'Li6UDCwM8y2JYM3AMtgpwk+FncTKQRKfcPWXgaBJ/3MraA2twEGFTqCNFcOL3CqndBX4eQt2jmAYvisAhAIh4Q==', '"Note"', '{"board":2}', '{"text":"Sample 17"}', NULL, NULL);
INSERT INTO public.factline_fact VALUES (21, 33358021768783, 339788125, 274, 1798716092301, NULL, 'HlawyPTyPvhCiHeEVlEUCwNvID9ewVAflPn1212TKNn2VSX1WFZ5QzVes9+8jcA4eA3ylQor7fKiWylxmNMhpQ==', '"Note"', '{"board":2}', '{"text":"Sample 18"}', NULL, NULL);
INSERT INTO public.factline_fact VALUES (22, 178466067509389, 339788125, 274, 1798716092502, NULL, 'olBKTi8w0h3fwjyoio+vXhlwoGLeIf4DQiFArxXUvnQUijvo2kAlThfZdv+uwakcgTgqh40e7S8sCPwjsUChkA==', '"Note"', '{"board":2}', '{"text":"Sample 19"}', NULL, NULL);
INSERT INTO public.factline_fact VALUES (23, 164289223071494, 339788125, 274, 1798716092502, NULL, 'lWt8h1WpvdSNRLMBTYver+KOFEvSeZtYlN+nX7BhK5ZLrwVo9kCDPO3qY8v4OiXtZsSKB8SSfYugpLhn4uJEsQ==', '"Note"', '{"board":2}', '{"text":"Sample 20"}', NULL, NULL);
INSERT INTO public.factline_fact VALUES (24, 187024703239635, 339788125, 274, 1798716092502, NULL, 'qhkAv3R2G+n7dkp3I51v3f5ohi897EayYvDKrztryz8Iaf8KqKMEn5NnwPi0kk/eDISZ8LA73oMYPUF57SphhA==', '"Note"', '{"board":2}', '{"text":"Sample 21"}', NULL, NULL);
INSERT INTO public.factline_fact VALUES (25, 265322636089493, 339788125, 274, 1798716092846, NULL, '8U8pONc4zV8tENXOb25mvYsHj4bnK8U0/MtXBhWQ5+huRLD1WDcfFgWP0MCcPCP5Dl85kVNazYZnKwntc7nQqQ==', '"Note"', '{"board":2}', '{"text":"Sample 22"}', NULL, NULL);
INSERT INTO public.factline_fact VALUES (26, 276773244301319, 339788125, 274, 1798716092846, NULL, '+7k2qC6qFfZ6ksjJok1rOmfDZM6I+hhGK/19Dft49UlxNDbNoixCZ09B51AvlSC1LmHEND5kX7LWl01opRR7ug==', '"Note"', '{"board":2}', '{"text":"Sample 23"}', NULL, NULL);
INSERT INTO public.factline_fact VALUES (27, 211146390507262, 339788125, 274, 1798716092846, NULL, 'wAlFWU2h5R+9aq7uyJTpHM1Pi2B4s8P7Yoaj1edr3SJF+lzUpB2fIhyKmqZCMneAkkE5sEiKfaLZaX+zRGzvxQ==', '"Note"', '{"board":2}', '{"text":"Sample 24"}', NULL, NULL);
INSERT INTO public.factline_fact VALUES (28, 146975428920916, 339788125, 274, 1798716093116, NULL, 'haxN+oT3Wuj1edzxUS5sPqL5f1gcixmF7MdGGEfD6hnbSESMQcHUN/KkZSsbmaxyEPItUzfy8gjylu5P+ypwAg==', '"Note"', '{"board":2}', '{"text":"Sample 25"}', NULL, NULL);
INSERT INTO public.factline_fact VALUES (29, 131166097488500, 339788125, 274, 1798716093116, NULL, 'd0toZPkXJ3DyeBmpgGNThzo6lw35/IxEMMtFuLo19I8e3O+MLZDSgyAVDly9bEdkaHo6v0rrC6LYY4+UckzURg==', '"Note"', '{"board":2}', '{"text":"Sample 26"}', NULL, NULL);
INSERT INTO public.factline_fact VALUES (30, 277004129726918, 339788125, 274, 1798716093116, NULL, '++74gDBpyC8+VQ4jPdYmoRMK5QvE92jEc31JjDShSyqLIzltKpnmozYWgtLUoN5dv1DEzfrMoDkiK1/Mnf5NhA==', '"Note"', '{"board":2}', '{"text":"Sample 27"}', NULL, NULL);
INSERT INTO public.factline_fact VALUES (31, 242678644988132, 339788125, 274, 1798716093334, NULL, '3LbyLReHOfh3mA9rtglw+h7a5gd5xtFAHAcJBFC6mxENGLvDmV1kHzRve/lkdeO7NUS7lWaIKCdhIzN6wnv2kA==', '"Note"', '{"board":2}', '{"text":"Sample 28"}', NULL, NULL);
INSERT INTO public.factline_fact VALUES (32, 115221880384311, 339788125, 274, 1798716093334, NULL, 'aMsa/2naNAYw9VohIeNqLfLOP+X03yxFyETa7XsN8y7asHPCLtPbwECAWgIhIyx279pltgdA2C6LsX+2Q2Cgig==', '"Note"', '{"board":2}', '{"text":"Sample 29"}', NULL, NULL);
INSERT INTO public.factline_fact VALUES (33, 192177132727851, 339788125, 274, 1798716093334, NULL, 'rsileizOSrEn7RgsnFaORSrndfnshnBfqVFeK+xZN4iME0InWaaTo0pYSGmza/nnaGV7rZqfb6+6jMSqM9QjKg==', '"Note"', '{"board":2}', '{"text":"Sample 30"}', NULL, NULL);
INSERT INTO public.factline_fact VALUES (34, 214407549982768, 339788125, 573, 1798716093598, NULL, 'wwCRmdbT50BrLfO7Rky5LjAo3zRBmDj1z5Ld77rchwu+zP/aiXpdl2lIbgrS0Eqm/1AKt+N6CF6uKhW/7QpX+A==', '"Note"', '{"board":2,"related":[5,6]}', '{"text":"Naïve \u0000 \"quoted\" 🙂","rating":1.5,"pinned":true}', NULL, NULL);
INSERT INTO public.factline_fact VALUES (35, 264150182668520, 2895110961, 277, 1798716093598, NULL, '8D2VPkW3vcwRqnyzTjxpWlzGmcK84PN72ZC5TCCj5y8yPstpHm6O08aDelWawB7f9qHCYcPwsD55849hiSJ0EQ==', '"Secret"', '{"owner":4}', '{"text":"sent"}', NULL, NULL);
INSERT INTO public.factline_fact VALUES (36, 127642319234362, 2038653733, 1680, 1798716094567, NULL, 'dBaRlUIVG1XIr6y0608Y8TLzFd/qnHcX7jVEuiOOOg3422WDLHnuZYAl+WIW8jUASmQy6P7f64xCklqeljV72A==', '"Note.Title"', '{"note":7,"prior":[]}', '{"value":"First sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample sample"}', NULL, NULL);
INSERT INTO public.factline_fact VALUES (37, 211728935616779, 2038653733, 1811, 1798716094567, NULL, 'wJCCe53mpV8uIEQgQnS77LBmNrzKbpXwrvVVw1TIfZQ8JayLGMUfMXrXwj/tYNnXE3AkFFaaYXkyU87eLucHUg==', '"Note.Title"', '{"note":7,"prior":[36]}', 'MA
G:{"value":"SecondL7@10,m@KG,2:"}3FohJl;', '[36]', NULL);
INSERT INTO public.factline_fact VALUES (38, 246010406509635, 3375291038, 262, 1798716094567, NULL, '3735tUGlOTv6PszxQHYwarQwvk+sHKIr4+muBLUtDF0LZsp0YPAJIRksOD0+5FEGli49KobQIypK5EhHK20c5Q==', '"Note.Deleted"', '{"note":8}', '{}', NULL, NULL);
INSERT INTO public.factline_fact VALUES (39, 172290449650786, 3166264367, 361, 1798716095220, NULL, 'nLHCU1gzY9ssF2NsDFUIrAUnM5h+xzKXva7Etk9fE2h6r20MOtvG2XqUIXmAO/8sEg4+fUfKFUE4Ww+u1h1Vug==', '"Note.File"', '{"note":9}', '{"file":"file:95a2f1edb08a76120b82cec7c93ca477618639f04beac7d2aeba2dc039d43715:6:text/plain:sample.txt"}', NULL, NULL);
INSERT INTO public.factline_fact VALUES (40, 148691829029539, 339788125, 256, 0, '9oEDDwoWiwnu4asx', 'hzvvZblGuzZxjueORSi0F0X7jqIrTk56F5EwO7GhV1Z2Ig3ybZ9Jgrbh74rvuDTYiniIN1Ex4ZrO3iivHuqehA==', '"Note"', '{"board":2}', NULL, NULL, 'root');
INSERT INTO public.factline_fact VALUES (41, 257191571176048, 2555691140, 261, 1798716094053, NULL, '6el76Hnsrg9kx+H1XwBxnfLRD2kSpP21bNXj3WV3dLE4y/PlNN9RBfkHvxSAohPUv/UdVDCWPR1yzTtvh23gyw==', '"Note.Purged"', '{"note":40}', '{}', NULL, 'marker');
INSERT INTO public.factline_file VALUES (39, '95a2f1edb08a76120b82cec7c93ca477618639f04beac7d2aeba2dc039d43715-6', 'tG8UjPPjPKVOAPkf');
INSERT INTO public.factline_format VALUES (2);
INSERT INTO public.factline_piece VALUES ('tG8UjPPjPKVOAPkf.0.piece', 'U2FtcGxl');
INSERT INTO public.factline_share VALUES (3, 41, NULL, 1, '*', NULL, 2, 41);
INSERT INTO public.factline_share VALUES (5, 41, NULL, 2, '*', NULL, 2, 41);
INSERT INTO public.factline_share VALUES (6, 41, NULL, 2, '*', NULL, 2, 41);
INSERT INTO public.factline_share VALUES (7, 41, NULL, 2, '*', NULL, 2, 41);
INSERT INTO public.factline_share VALUES (9, 41, NULL, 2, '*', NULL, 2, 41);
INSERT INTO public.factline_share VALUES (10, 41, NULL, 1, '*', NULL, 2, 41);
INSERT INTO public.factline_share VALUES (11, 41, NULL, 1, '*', NULL, 2, 41);
INSERT INTO public.factline_share VALUES (12, 41, NULL, 1, '*', NULL, 2, 41);
INSERT INTO public.factline_share VALUES (13, 41, NULL, 1, '*', NULL, 2, 41);
INSERT INTO public.factline_share VALUES (14, 41, NULL, 1, '*', NULL, 2, 41);
INSERT INTO public.factline_share VALUES (15, 41, NULL, 1, '*', NULL, 2, 41);
INSERT INTO public.factline_share VALUES (16, 41, NULL, 1, '*', NULL, 2, 41);
INSERT INTO public.factline_share VALUES (17, 41, NULL, 1, '*', NULL, 2, 41);
INSERT INTO public.factline_share VALUES (18, 41, NULL, 1, '*', NULL, 2, 41);
INSERT INTO public.factline_share VALUES (19, 41, NULL, 1, '*', NULL, 2, 41);
INSERT INTO public.factline_share VALUES (20, 41, NULL, 1, '*', NULL, 2, 41);
INSERT INTO public.factline_share VALUES (21, 41, NULL, 1, '*', NULL, 2, 41);
INSERT INTO public.factline_share VALUES (22, 41, NULL, 1, '*', NULL, 2, 41);
INSERT INTO public.factline_share VALUES (23, 41, NULL, 1, '*', NULL, 2, 41);
INSERT INTO public.factline_share VALUES (24, 41, NULL, 1, '*', NULL, 2, 41);
INSERT INTO public.factline_share VALUES (25, 41, NULL, 1, '*', NULL, 2, 41);
INSERT INTO public.factline_share VALUES (26, 41, NULL, 1, '*', NULL, 2, 41);
INSERT INTO public.factline_share VALUES (27, 41, NULL, 1, '*', NULL, 2, 41);
INSERT INTO public.factline_share VALUES (28, 41, NULL, 1, '*', NULL, 2, 41);
INSERT INTO public.factline_share VALUES (29, 41, NULL, 1, '*', NULL, 2, 41);
INSERT INTO public.factline_share VALUES (30, 41, NULL, 1, '*', NULL, 2, 41);
INSERT INTO public.factline_share VALUES (31, 41, NULL, 1, '*', NULL, 2, 41);
INSERT INTO public.factline_share VALUES (32, 41, NULL, 1, '*', NULL, 2, 41);
INSERT INTO public.factline_share VALUES (33, 41, NULL, 1, '*', NULL, 2, 41);
INSERT INTO public.factline_share VALUES (34, 41, NULL, 1, '*', NULL, 2, 41);
INSERT INTO public.factline_share VALUES (37, 41, NULL, 1, '*', NULL, 2, 41);
INSERT INTO public.factline_share VALUES (39, 41, NULL, 1, '*', NULL, 2, 41);
INSERT INTO public.factline_share VALUES (2, 41, NULL, 30, '*', NULL, 2, 41);
INSERT INTO public.factline_share VALUES (35, 41, NULL, 1, 'u4', NULL, 2, 41);
INSERT INTO public.factline_share VALUES (4, 41, NULL, 1, 'u4', NULL, 2, 41);
INSERT INTO public.factline_state VALUES (1, 4, 41, 'Rmm8iPK6ahERxLXU', 'U1xFNqFPgmpUfrfMy-EIM4ykoZikSS5XRfOOz91zne4', 'BOaoWhWOo6FQkxjB', 41, 0, 2, NULL, NULL);
ALTER TABLE ONLY public.factline_admission
    ADD CONSTRAINT factline_admission_pkey PRIMARY KEY (fact, audience, since);
ALTER TABLE ONLY public.factline_blob
    ADD CONSTRAINT factline_blob_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.factline_commit
    ADD CONSTRAINT factline_commit_pkey PRIMARY KEY (head);
ALTER TABLE ONLY public.factline_edge
    ADD CONSTRAINT factline_edge_pkey PRIMARY KEY (predecessor, link, successor);
ALTER TABLE ONLY public.factline_entry
    ADD CONSTRAINT factline_entry_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.factline_fact
    ADD CONSTRAINT factline_fact_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.factline_file
    ADD CONSTRAINT factline_file_pkey PRIMARY KEY (fact, file);
ALTER TABLE ONLY public.factline_notice
    ADD CONSTRAINT factline_notice_pkey PRIMARY KEY ("position", number);
ALTER TABLE ONLY public.factline_piece
    ADD CONSTRAINT factline_piece_pkey PRIMARY KEY (name);
ALTER TABLE ONLY public.factline_seal
    ADD CONSTRAINT factline_seal_pkey PRIMARY KEY (fact, root);
ALTER TABLE ONLY public.factline_share
    ADD CONSTRAINT factline_share_pkey PRIMARY KEY (fact, audience, since);
ALTER TABLE ONLY public.factline_signature
    ADD CONSTRAINT factline_signature_pkey PRIMARY KEY (fact, signer);
ALTER TABLE ONLY public.factline_state
    ADD CONSTRAINT factline_state_pkey PRIMARY KEY (id);
CREATE INDEX factline_admission_joinable ON public.factline_admission USING btree (joinable) WHERE (joinable IS NOT NULL);
CREATE INDEX factline_admission_since ON public.factline_admission USING btree (since);
CREATE INDEX factline_admission_until ON public.factline_admission USING btree (until) WHERE (until IS NOT NULL);
CREATE INDEX factline_blob_discarded ON public.factline_blob USING btree (discarded) WHERE (discarded IS NOT NULL);
CREATE INDEX factline_entry_bundle ON public.factline_entry USING btree (bundle) WHERE (bundle IS NOT NULL);
CREATE INDEX factline_entry_expires ON public.factline_entry USING btree (expires) WHERE (expires IS NOT NULL);
CREATE INDEX factline_fact_kind ON public.factline_fact USING btree (kind);
CREATE INDEX factline_fact_locator ON public.factline_fact USING btree (locator);
CREATE INDEX factline_file_blob ON public.factline_file USING btree (blob);
CREATE INDEX factline_file_file ON public.factline_file USING btree (file);
CREATE INDEX factline_seal_root ON public.factline_seal USING btree (root);
CREATE INDEX factline_seal_since ON public.factline_seal USING btree (since);
CREATE INDEX factline_share_joinable ON public.factline_share USING btree (joinable) WHERE (joinable IS NOT NULL);
CREATE INDEX factline_share_since ON public.factline_share USING btree (since);
CREATE INDEX factline_share_until ON public.factline_share USING btree (until) WHERE (until IS NOT NULL);
