using System.Text.Json;

namespace Belfry;

/// <summary>Walks the members of a valid JSON object without decoding their values. Any other value has none.</summary>
internal ref struct JsonMembers
{
    private readonly ReadOnlySpan<byte> _json;
    private Utf8JsonReader _reader;
    private bool _open;

    public JsonMembers(ReadOnlySpan<byte> json)
    {
        _json = json;
        _reader = JsonText.Reader(json);
        _open = !json.IsEmpty && _reader.Read() && _reader.TokenType == JsonTokenType.StartObject;
    }

    public JsonMember Current { get; private set; }

    public readonly JsonMembers GetEnumerator() => this;

    public bool MoveNext()
    {
        _open = _open && _reader.Read() && _reader.TokenType == JsonTokenType.PropertyName;
        if (_open)
        {
            var start = (int)_reader.TokenStartIndex;
            var name = JsonText.StringOf(ref _reader) ?? "";
            _reader.Read();
            var valueStart = (int)_reader.TokenStartIndex;
            _reader.Skip();
            var end = (int)_reader.BytesConsumed;
            Current = new JsonMember(name, _json[valueStart..end], _json[start..end]);
        }

        return _open;
    }
}

/// <summary>One member of a JSON object, as it was written.</summary>
internal readonly ref struct JsonMember(string name, ReadOnlySpan<byte> value, ReadOnlySpan<byte> whole)
{
    public string Name { get; } = name;

    public ReadOnlySpan<byte> Value { get; } = value;

    /// <summary>The name, the colon and the value.</summary>
    public ReadOnlySpan<byte> Whole { get; } = whole;
}
