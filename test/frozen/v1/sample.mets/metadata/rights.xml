<note>Harbour office</note>
