"""These tables list the words that label a private value, and the words that are not one.

Labels are in lower case. A `_` stands for a space, a hyphen, an underscore or a change of case.
"""

from spanferry.translation.privacy.detectors.syntax import word_set

# English names for secrets are put together freely, so `names` has patterns. Each name holds one of these.
STEMS = ("pass", "pw", "secret", "token", "key", "auth", "cred", "cookie")
# These find the labels below inside a name such as `cardCvv` or `bankAccountNumber`.
LABEL_ENDINGS = ("Cv", "CV", "Pin", "Ssn", "SSN", "Number")

PASSWORD_LABELS = word_set("""
    passwort kennwort wachtwoord mot_de_passe mdp contraseña contrasena contrasenya senha palavra_passe
    parola parolă parolam hasło haslo heslo geslo lozinka jelszó jelszavam lösenord adgangskode passord
    salasana şifre şifrem şifresi şifreniz sifre kata_sandi kata_laluan mật_khẩu mat_khau nenosiri psk
    bindpw rootpw security_answer пароль пароля паролем парола лозинка κωδικός_πρόσβασης كلمة_المرور
    كلمة_السر رمز_عبور گذرواژه סיסמה סיסמא पासवर्ड পাসওয়ার্ড கடவுச்சொல் รหัสผ่าน 密码 密碼 口令 パスワード
    비밀번호 비번 패스워드
""")
# These also have harmless meanings.
MAYBE_SECRET_LABELS = word_set("""
    clave código_de_acceso κωδικός 암호 密钥 密鑰 秘钥 金鑰 令牌 service_role backup_code backup_codes
    recovery_code recovery_codes
""")
KEY_LABELS = word_set("""
    salt pepper pat hmac bearer schlüssel clé clé_api chave chiave llave sleutel klucz anahtarı ключ токен
    キー トークン 토큰
""")
PASSPHRASE_LABELS = word_set("pass_phrase seed_phrase seed_words recovery_phrase secret_phrase 助记词")
PIN_LABELS = word_set("""
    pin cvv cvv2 cvc cvc2 otp totp security_code verification_code 2fa_code mfa_code access_code
    geheimzahl пин_код 暗証番号 验证码 驗證碼 인증번호
""")
IDENTITY_LABELS = word_set("""
    ssn social_security itin tax_id taxpayer_id tax_identification tax_number tax_file_number tfn utr
    passport driver_license drivers_license driver's_license driver_licence drivers_licence driver's_licence
    driving_licence driving_license national_id national_identity national_identification identity_card
    id_card identity_number id_number license_number licence_number ird_number teudat_zehut routing
    resident_id government_id national_insurance ni_number nino nhs social_insurance medicare medicaid
    insurance_id insurance_member_id medical_record_number mrn pps_number ppsn green_card aadhaar aadhar
    pan_card pan_number voter_id nric hkid emirates_id iqama cnic mykad my_number_card cpf cnpj cnh curp dni
    nif cuit cuil cédula cedula pasaporte passaporte passaporto passeport codice_fiscale seguro_social
    seguridad_social sécurité_sociale numéro_fiscal carte_d'identité reisepass reisepassnummer passnummer
    personalausweis personalausweisnummer ausweisnummer steuer_id steuernummer steueridentifikationsnummer
    sozialversicherungsnummer ahv bsn burgerservicenummer paspoort rijksregisternummer pesel personnummer
    fødselsnummer cpr henkilötunnus rodné_číslo kimlik паспорт паспорта снилс инн رقم_الهوية رقم_جواز_السفر
    תעודת_זהות आधार 身份证 身份證 身分證 护照 護照 社保号 マイナンバー 個人番号 パスポート 旅券番号
    免許証番号 주민등록번호 주민번호 여권번호 bank_account acc_no account_# account_number account_no acct
    checking_account savings_account routing_number aba_routing sort_code kontonummer rekeningnummer
    numéro_de_compte número_de_cuenta cuenta_bancaria conta_corrente conto_corrente clabe cbu номер_счета
    номер_счёта 银行账号 银行账户 銀行帳號 银行卡号 口座番号 계좌번호
""")
BANKING_WORDS = word_set("bank routing wire transfer deposit swift ifsc bsb payee beneficiary")
# In a sentence these count only in capitals: `ein` is German, `sin` Spanish and `pan` English.
IDENTITY_ACRONYMS = word_set("ss ni sin ein tin pan rg nie rut nir nin nik bsb dl")

# What a sentence puts between a label and its value.
LINKS = word_set("""
    is was are will be to now provided reads ist lautet es est é è era là adalah on je är er это هي هو היא است
    είναι
""")
OWNERS = word_set("my our mein unser mi mon minha meu mia mijn moje mitt мой saya của tôi nueva nova actual")
PREPOSITIONS = word_set("for of to on at from für von de du del do da para pour per voor от для к")

# Words that start a remark or state a condition, where a password might have stood.
COMMON_WORDS = word_set("""
    a an the this that these those it its i you your we our they their he she my me one any all some each
    every no not and or but if when while as at by for from in into of on to with without via per than then
    so also only just still is are was were be been has have had do does can cannot could may might must
    shall should will would never always please click enter use try see open go check choose pick type set
    reset change ask contact run get make keep leave yes ok okay on off same other new old too very here
    there below above again now what which how why where wrong right correct incorrect valid invalid weak
    strong short long lost gone bad good fine blank empty simple private public different secure insecure
    safe unknown unset hidden forgotten stolen broken mandatory necessary optional minimum maximum min max
    least characters letters error failure success present absent ready active required missing expired
    changed updated saved stored hashed encrypted accepted rejected denied granted approved pending enabled
    disabled locked revoked rotated configured provided generated needed used ignored failed passed
    available unavailable unchanged deprecated sensitive confidential somewhere anywhere nowhere everything
    nothing something enough known unique random complex easy hard important essential critical crucial
    unclear case-sensitive none null files falsch abgelaufen ungültig weg sicher erforderlich incorrecta
    incorrecto segura obligatoria errada incorreta fraca faux obligatoire perdu sbagliata verlopen fout
    create delete update list read write inherit include omit auto manual plain plaintext
""")
# Words that make a quoted value a message to the user.
MESSAGE_WORDS = word_set("""
    must should cannot required invalid incorrect wrong missing enter please forgot confirm reset your least
    too characters match expired blank provided used
""")
# Words of programming languages, which are never a password.
KEYWORDS = word_set("""
    await async new return raise throw yield lambda function func fn def typeof match if not pass continue
    break require import void self this super null none nil true false undefined nullptr some any unknown
    never str string byte bytes bytearray int integer number float bool boolean char text varchar object list
    dict array buffer optional readonly const final static
""")
# Words of which the names of variables and types are made.
NAME_WORDS = word_set("""
    password passwords passwd pass pwd pw passphrase secret secrets token tokens key keys apikey auth
    authorization credential credentials creds cookie cookies hash hashed digest salt plain encrypted
    decrypted encoded decoded value val input output data raw text line arg args argv param params option
    options opts config conf cfg settings env form field body payload request req response res resp result
    entry item row user current default fallback stored saved given entered candidate answer prompt header
    headers str string bytes type types state info provider flag switch argument parameter fields handler
    manager callback schema model self this ref var name id get set read
""")
